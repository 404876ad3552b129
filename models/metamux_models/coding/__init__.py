"""The DVB-S2 outer code, which the host encodes and decodes."""
