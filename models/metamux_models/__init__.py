"""Link settings, theory, channels, and the floating-point and bit-exact models."""

from .lib.released import keep_moved_modules

keep_moved_modules()
