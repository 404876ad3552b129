"""The frames in some samples, and the part of each whose transmitted signal is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metamux_models.acquire.capture import Capturer
from metamux_models.acquire.timing import frame_start
from metamux_models.design import MODEM_RMS
from metamux_models.frame import GUARD_CHIPS, SAMPLES_PER_CHIP, Frame, air_chips, pilot_chips
from metamux_models.lib.arrays import Complexes, Floats, Ints, to_complex, to_rails
from metamux_models.lib.fixed import saturate
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

from .fit import Fit, fit_frame

MOST_FRAMES = 48

_SETTLING = 24  # samples of the guard that the last frame's echoes may reach
_RECEIVERS_OWN = 0.052  # cycles a chip; a larger offset is taken out before decoding
_SAME_ENVELOPE = 0.9


class Heard(NamedTuple):
    """starts: of each frame. centred: the samples, on a carrier that the receiver can follow."""

    link: Link
    rails: Ints
    samples: Complexes
    centred: Ints
    starts: list[int]

    def fit_pilots(self, start: int) -> Fit:
        end = SAMPLES_PER_CHIP * (GUARD_CHIPS + pilot_chips(self.link)) - 4
        return self._fit(start, signal(self.link, b""), end, 0)

    def fit_whole(self, start: int, sent: Complexes, clock: float) -> Fit:
        return self._fit(start, sent, len(sent) - _SETTLING, clock)

    def _fit(self, start: int, sent: Complexes, end: int, clock: float) -> Fit:
        heard = self.samples[start + _SETTLING : start + end]
        return fit_frame(heard, sent, _SETTLING, -frame_start(self.link), clock)

    def loud_span(self, is_whole: bool) -> slice:
        """Of a fit's samples, those in which the pulse is at least half full."""
        first = SAMPLES_PER_CHIP * (GUARD_CHIPS + self.link.overlap // 2) - _SETTLING
        return slice(first, -self.link.overlap - _SETTLING if is_whole else None)

    def body(self, start: int) -> tuple[Complexes, Ints]:
        """The samples after the pilots, and their times from the start of a fit."""
        first = SAMPLES_PER_CHIP * (GUARD_CHIPS + pilot_chips(self.link) + self.link.overlap)
        times = np.arange(first, period(self.link))
        return self.samples[start + times], times - _SETTLING

    def decoded(self, link: Link) -> dict[int, Complexes]:
        """What was sent, by its start, for each frame that this link's receiver gets intact."""
        starts, known = np.array(self.starts), {}
        for frame in decode(link, self.centred):
            start = int(starts[np.abs(starts - frame.start).argmin()])
            if frame.crc_ok and abs(start - frame.start) < GUARD_CHIPS:
                known[start] = signal(link, frame.payload, frame.sequence, frame.last, frame.tag)
        return known

    def matched(self, payloads: Sequence[bytes]) -> dict[int, Complexes]:
        """The same for a test burst. Envelopes tell its frames apart, whatever the carrier does."""
        last = len(payloads) - 1
        most = range(min(len(payloads), 2 * MOST_FRAMES))
        signals = [signal(self.link, payloads[n], n, n == last) for n in most]
        body = self.body(0)[1] + _SETTLING
        envelopes, known = np.abs(signals)[:, body], {}
        for start in self.starts:
            heard = np.abs(
                self.samples[start + body] - self.samples[start:][_SETTLING:][:96].mean()
            )
            likeness = np.corrcoef(heard, envelopes)[0, 1:]
            if likeness.max() > _SAME_ENVELOPE:
                known[start] = signals[likeness.argmax()]
        return known


def hear(link: Link, rails: Ints) -> Heard:
    """Up to MOST_FRAMES whole frames, wherever in the band they are."""
    samples = to_complex(rails)
    if not rails.any():
        return Heard(link, rails, samples, rails, [])
    about = samples - samples.mean()
    # The main lobe holds nearly all of the power, so the mean turn is the carrier's.
    turn = float(np.angle(np.vdot(about[:-1], about[1:])))
    moved = as_samples(to_rails(about * np.exp(-1j * turn * np.arange(len(about)))))
    as_is, on_carrier = (_starts(link, each) for each in (rails, moved))
    is_far = abs(turn) * SAMPLES_PER_CHIP / (2 * np.pi) > _RECEIVERS_OWN
    is_moved = 2 * len(on_carrier) > len(as_is) if is_far else len(on_carrier) > 2 * len(as_is)
    starts = (on_carrier if is_moved else as_is)[:MOST_FRAMES]
    end = starts[-1] + period(link) + GUARD_CHIPS if starts else 0
    return Heard(link, rails[:end], samples[:end], (moved if is_moved else rails)[:end], starts)


def _starts(link: Link, rails: Ints) -> list[int]:
    capturer = Capturer(link)
    captures = capturer.push(rails) + capturer.push(np.zeros((capturer.flush_samples, 2), np.int64))
    starts = (capture.anchor + frame_start(link) for capture in captures)
    return [start for start in starts if -_SETTLING <= start <= len(rails) - period(link)]


def shifted(samples: Complexes, cycles_a_chip: float) -> Complexes:
    return samples * np.exp(2j * np.pi * cycles_a_chip / SAMPLES_PER_CHIP * np.arange(len(samples)))


def as_samples(rails: Floats) -> Ints:
    return saturate(np.rint(rails).astype(np.int64), 16)


def period(link: Link) -> int:
    return SAMPLES_PER_CHIP * air_chips(link)


def signal(
    link: Link, payload: bytes, sequence: int = 0, last: bool = False, tag: int = 0
) -> Complexes:
    return to_complex(transmit(link, payload, sequence, last, tag)) / (np.sqrt(2) * MODEM_RMS)


def decode(link: Link, rails: Ints) -> list[Frame]:
    receiver = Receiver(link)
    return receiver.push(rails) + receiver.flush()
