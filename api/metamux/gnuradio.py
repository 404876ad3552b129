"""The modem as GNU Radio blocks. Importing this needs GNU Radio."""

from metamux_host.gnuradio.blocks import Receiver, Transmitter

__all__ = ["Receiver", "Transmitter"]
