"""Undoing the channel, with what the pilots taught."""
