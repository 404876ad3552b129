"""Arrays, fixed-point arithmetic and filtering."""
