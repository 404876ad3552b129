"""The models' receivers, which also keep each frame's equalized samples."""

from collections import deque

from .. import receiver
from ..acquire.capture import Capture
from ..lib.arrays import Floats, Ints
from ..reference import modem as float_modem
from ..settings import Link


class SoftReceiver(receiver.Receiver):
    """equalized: an entry for each frame that has been returned, until the caller takes it."""

    follows_clock = False

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.equalized: deque[Ints | Floats] = deque()

    def decode(self, capture: Capture) -> receiver.Decoded:
        decoded = super().decode(capture)
        self.equalized.append(decoded.equalized)
        return decoded


class FloatSoftReceiver(SoftReceiver, float_modem.Receiver):
    """The same in floating point."""
