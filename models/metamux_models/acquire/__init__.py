"""Finding frames, and cutting them out of the stream."""
