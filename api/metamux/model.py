"""The golden model of each component in `metamux.hdl`, and a channel to put between them."""

from metamux_models.channels.cable import through_cable
from metamux_models.decode.decoder import decode
from metamux_models.pace import top_chip_rate_hz
from metamux_models.quality import quality
from metamux_models.receiver import Receiver
from metamux_models.tester.loopback import loopback_tally
from metamux_models.transmit.modulator import modulate
from metamux_models.transmit.transmitter import transmit

__all__ = [
    "Receiver",
    "decode",
    "loopback_tally",
    "modulate",
    "quality",
    "through_cable",
    "top_chip_rate_hz",
    "transmit",
]
