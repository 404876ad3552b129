"""Whether the signal is there, for a receiver that does not know when it will come."""

import time
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from metamux_models.acquire.capture import Capturer
from metamux_models.lib.arrays import Ints, to_complex
from metamux_models.settings import Link

from .streams import Recording, steady, to_samples

_SILENCE_S = 10.0  # after a signal, unless the user says how long
_ALIKE = 0.5


class Patience:
    """Ends after `timeout_s` without a signal. With None it never ends before the first frame."""

    def __init__(self, timeout_s: float | None) -> None:
        self.may_end, self._timeout_s = timeout_s is not None, timeout_s or _SILENCE_S
        self._heard_at = time.monotonic()

    def heard(self, at: float) -> None:
        self._heard_at = at

    def is_over(self, at: float) -> bool:
        return self.may_end and at > self._heard_at + self._timeout_s


def watch_for_frames(blocks: Iterable[Ints], link: Link, patience: Patience) -> Iterator[Ints]:
    """A transmitter that is only being tuned can look like the signal, but has no pilots."""
    capturer = Capturer(link)
    for block in blocks:
        patience.may_end = patience.may_end or bool(capturer.push(block))
        yield block


def has_signal(samples: Ints) -> bool:
    """Its main lobe is narrow, so neighbouring samples are alike, as those of noise are not."""
    if len(samples) < 256:
        return False
    signal = to_complex(samples)
    signal -= signal.mean()
    return bool(abs(np.vdot(signal[:-1], signal[1:])) > _ALIKE * np.vdot(signal, signal).real)


def signal_blocks(recording: Recording, patience: Patience) -> Iterator[Ints]:
    """The stream from just before the signal, until patience ends."""
    held: deque[Ints] = deque(maxlen=2)
    has_begun = False
    for piece in steady(recording.take()):
        held.append(to_samples(piece.items))
        if has_signal(held[-1]):
            has_begun = True
            patience.heard(piece.arrived_at)
        while has_begun and held:
            yield held.popleft()
        if patience.is_over(piece.arrived_at):
            return
