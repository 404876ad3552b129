"""The modem as an out-of-tree RFNoC module, for UHD's image builder."""
