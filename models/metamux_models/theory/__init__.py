"""What the link can and cannot reach."""
