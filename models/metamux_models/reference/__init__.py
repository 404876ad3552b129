"""The floating-point reference that the integer model is measured against."""
