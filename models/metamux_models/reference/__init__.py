"""The floating-point reference that the golden model is measured against."""
