"""Learning the channel from the pilots, and undoing it."""
