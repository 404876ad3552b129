"""The modem behind an RFNoC shell. The shell itself, and so all of CHDR, is UHD's."""
