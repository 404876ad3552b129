"""From tuned samples to frames, on the golden model or the RTL."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from metamux_models.errors import SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.lib.arrays import Complexes, Ints

from ..devices.backends import Backend, FrameReceiver
from ..devices.soft_receivers import soft_receiver
from ..lib.progress import Report
from .framing import Framing, PlainModem
from .tags import TaggingReceiver
from .tuning import Tuning

BACKENDS = ("model", "rtl")
_PIECES_KEPT = 5  # on each side of the first damaged one


def require_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise SettingsError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")


class Decoding:
    """samples: how many the receiver has been given."""

    def __init__(self, modem: Framing, tuning: Tuning, backend: str) -> None:
        self._receiver, self._tuning = _receiver(modem, backend), tuning
        self._reach = _PIECES_KEPT * SAMPLES_PER_CHIP * air_chips(modem.link) * modem.air_frames
        self._recent: deque[Ints] = deque()
        self._first_kept = self.samples = 0
        self._damaged_at: int | None = None

    def frames(self, blocks: Iterator[Complexes], report: Report) -> Iterator[Frame]:
        for rails in self._tuning.stream(blocks):
            self._keep(rails)
            self.samples += len(rails)
            yield from self._watched(self._receiver.push(rails))
            report(self.samples * self._tuning.step)
        yield from self._watched(self._receiver.flush())

    def around_damage(self) -> Ints | None:
        """The receiver's samples around the first damaged frame, if there was one."""
        if self._damaged_at is None:
            return None
        first = max(self._damaged_at - self._reach // _PIECES_KEPT - self._first_kept, 0)
        return np.concatenate(self._recent)[first:][: 2 * self._reach]

    def _watched(self, frames: list[Frame]) -> list[Frame]:
        if self._damaged_at is None:
            self._damaged_at = next((frame.start for frame in frames if not frame.crc_ok), None)
        return frames

    def _keep(self, rails: Ints) -> None:
        if self._damaged_at is None:
            while (
                self._recent
                and self._first_kept + len(self._recent[0]) < self.samples - self._reach
            ):
                self._first_kept += len(self._recent.popleft())
        if self._damaged_at is None or self.samples < self._damaged_at + 2 * self._reach:
            self._recent.append(rails)


def _receiver(modem: Framing, backend: str) -> FrameReceiver:
    if backend == "model":
        return modem.receiver()
    if isinstance(modem, PlainModem):
        return TaggingReceiver(Backend(backend, modem.link).receiver(), modem.link)
    return modem.receiver(soft_receiver(backend, modem.link))
