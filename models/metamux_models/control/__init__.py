"""What the host and the hardware agree on: registers and protocols."""
