"""Finding frames, and removing their DC and carrier offsets."""
