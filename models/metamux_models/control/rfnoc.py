"""What the RFNoC block, its export and the host agree on."""

NOC_ID = 0x4D4D5558  # "MMUX"

# Each number is both an input and an output of the block.
TRANSMIT_PORT = 0  # payload from the host, samples to the DUC
RECEIVE_PORT = 1  # samples from the DDC, frames to the host

# With its headers a packet fits a standard Ethernet frame, and so the MTU of every USRP.
PACKET_ITEMS = 256

# Zeros after each burst of samples. A DUC keeps a burst's final 17 to 20 samples in its filters,
# and the radio's own filters and switches take a few more.
TAIL_SAMPLES = 128

# The block's registers beside the modem's. An image that lacks one reads 0 there.
MONITOR_ADDRESS = 0x80000  # at 1, the host gets the receiver's samples in place of its frames
PADDING_ADDRESS = 0x80010  # bytes of a burst's final item that are not payload: 0 to 3
RECEIVING_ADDRESS = 0x80014  # reads 1 from the radio's first sample to the end of its burst
CLOCK_KHZ_ADDRESS = 0x80018  # reads the clock that the block was exported for

# The word before each received frame's bytes: widths of its fields, least significant first.
FRAME_HEADER_FIELDS = {"sequence": 16, "length": 13, "header_ok": 1, "crc_ok": 1, "last": 1}
# While `equalized_on`, a frame's burst is its samples, a word for each of these, header and bytes.
FRAME_MEASUREMENTS = ("start", "error_energy", "carrier_step", "power", "clipped")
