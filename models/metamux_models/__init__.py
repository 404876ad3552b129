"""Link settings, theory, channels, and the golden model and its floating-point reference."""

from .lib.released import keep_moved_modules

keep_moved_modules()
