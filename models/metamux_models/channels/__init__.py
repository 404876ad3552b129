"""What happens to the signal between the transmitter and the receiver."""
