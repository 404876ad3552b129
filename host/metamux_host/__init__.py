"""The metamux command and the Python interface."""
