"""What the RFNoC block, its export and the host agree on."""

NOC_ID = 0x4D4D5558  # "MMUX"

# Each number is both an input and an output of the block.
TRANSMIT_PORT = 0  # payload from the host, samples to the DUC
RECEIVE_PORT = 1  # samples from the DDC, frames to the host

# With its headers a packet fits a standard Ethernet frame, and so the MTU of every USRP.
PACKET_ITEMS = 256

# The block's one register beside the modem's. At 1, the host gets the receiver's samples
# in place of its frames.
MONITOR_ADDRESS = 0x80000

# The word before each received frame's bytes: widths of its fields, least significant first.
FRAME_HEADER_FIELDS = {"sequence": 16, "length": 13, "header_ok": 1, "crc_ok": 1, "last": 1}
