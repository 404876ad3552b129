"""A USRP E320 in software, which the real UHD driver opens over loopback."""
