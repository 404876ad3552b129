"""Measurements on a USRP, through UHD. Importing this package does not need UHD."""
