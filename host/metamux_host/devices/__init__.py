"""What runs the modem: a model, the RTL in simulation, a board or a USRP."""
