"""What sends frames and counts their errors, for each device, code and experiment."""
