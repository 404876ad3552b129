"""Link settings, theory, channels, and the floating-point and bit-exact models."""
