"""Separating the overlapped chips."""
