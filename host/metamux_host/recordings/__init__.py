"""Files as radio signals on disk, and back."""
