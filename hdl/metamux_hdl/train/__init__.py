"""Learning a frame's level, offsets and channel from its pilots."""
