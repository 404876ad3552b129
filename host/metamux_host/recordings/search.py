"""Finding the signal in a stretch of samples.

The spectrum only suggests tunings. The receiver tries each, and the frames' CRCs decide.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metamux_models.frame import GUARD_CHIPS, SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.lib.arrays import Complexes, Ints
from metamux_models.quality import quality
from metamux_models.receiver import Receiver
from metamux_models.settings import Link

from ..devices.backends import FrameReceiver
from .candidates import CENTRED, Candidates
from .framing import Framing, PlainModem
from .rates import Rates
from .spectrum import BAND_EDGE, Spectrum, stations
from .tuning import LEAD_IN, Tuning, gain_for, loudest

_TRIAL_FRAMES = 8
_CONVINCING_FRAMES = 3
_SLOWEST_SPIKE = 0.005  # cycles a chip; a guard is too short to tell less from a constant
_STRONG_SPIKE = 0.1  # of the RMS
_GUARD = slice(32, SAMPLES_PER_CHIP * GUARD_CHIPS)  # less what the last frame's echoes reach


class Trial(NamedTuple):
    """What the first few frames came to with one tuning and one modem.

    found, headers, intact: counts of the modem's frames, of which a codeword has several.
    carrier: the offset that was left for the receiver, in cycles a chip.
    start: of the first frame, in the receiver's samples.
    is_recognized: the signal itself names this modem, even if it does not decode.
    design: what was measured of the radios, and done about it.
    """

    tuning: Tuning
    modem: Framing
    found: int
    headers: int
    intact: int
    error_db: float
    carrier: float
    start: int
    is_recognized: bool = False
    design: str | None = None

    @property
    def is_clean(self) -> bool:
        return 0 < self.intact == self.found

    def beats(self, other: "Trial | None") -> bool:
        """Simpler tunings are tried first, so a later one must be clearly better."""
        if other is None:
            return self.found > 0
        ours, theirs = ((each.intact, each.headers, each.is_recognized) for each in (self, other))
        if ours != theirs:
            return ours > theirs
        return 2 * self.found > other.found and (
            self.found >= 2 * other.found or self.error_db < other.error_db - 1
        )


@dataclass(frozen=True)
class Search:
    """is_float: the samples may exceed full scale.
    others: the modems to try on samples whose frames `modem` finds and cannot decode.
    """

    modem: Framing
    rates: Rates
    is_float: bool = True
    others: Callable[[Ints], Iterator[Framing]] = lambda rails: iter(())

    def best(self, samples: Complexes) -> Trial | None:
        """The first tuning that decodes cleanly, or else the best that finds any pilots."""
        best = None
        for tuning in self._tunings(samples):
            baseband = tuning.baseband(samples)
            tuning = replace(tuning, gain=self.gain(tuning, self.level(baseband)))
            for trial in self._trials(tuning, baseband):
                if trial.is_clean and not _is_dazzled(trial, baseband):
                    return trial
                best = trial if trial.beats(best) else best
        if best:
            self._candidates.forget()
        return best

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self.modem.link, self.rates)

    def level(self, samples: Complexes, step: float = 1) -> float:
        return loudest(samples, round(air_chips(self.modem.link) * step))

    def gain(self, tuning: Tuning, level: float) -> float:
        return gain_for(level, self.is_float or bool(tuning.shift or tuning.stops))

    def _trials(self, tuning: Tuning, baseband: Complexes) -> Iterator[Trial]:
        mirror = replace(tuning, mirrored=True)
        rails = tuning.rails(baseband)
        yield (direct := attempt(tuning, self.modem, rails))
        if not direct.found or direct.intact:
            return
        ways = [(tuning, rails)]
        if not direct.headers:
            yield (mirrored := attempt(mirror, self.modem, rails[:, ::-1]))
            if mirrored.intact:
                return
            ways = ways * (not mirrored.headers) + [(mirror, rails[:, ::-1])]
        for way, samples in ways:
            for modem in self.others(samples):
                yield attempt(way, modem, samples)._replace(is_recognized=True)

    def _tunings(self, samples: Complexes) -> Iterator[Tuning]:
        """As stated, which costs no spectrum, and then whatever the spectrum suggests."""
        if not self.rates.offset_hz:
            yield from (Tuning(step=step) for step in self.rates.steps)
        spectrum = Spectrum(samples)
        for shift, step in self._candidates.places(spectrum):
            yield from self._cleaned(samples, spectrum, shift, step)

    def _cleaned(
        self, samples: Complexes, spectrum: Spectrum, shift: float, step: float
    ) -> Iterator[Tuning]:
        """With other stations filtered out, and then without: they may be the signal's skirts."""
        bare = Tuning(shift=shift, step=step)
        if shift:  # the receiver removes DC and image only about its own centre
            bare = replace(bare, dc=spectrum.mean, image=spectrum.image())
        if stops := stations(self.modem.link, bare.baseband(samples)):
            yield from self._without_spike(samples, replace(bare, stops=stops))
        if shift:
            yield from self._without_spike(samples, bare)
        elif step not in self.rates.steps or self.rates.offset_hz:
            yield bare

    def _without_spike(self, samples: Complexes, tuning: Tuning) -> Iterator[Tuning]:
        """The mean holds some of the signal. The frames' silent guards hold the spike alone."""
        spike = -tuning.carrier
        is_stopped = any(low < spike < high for low, high in tuning.stops)
        if is_stopped or not _SLOWEST_SPIKE < abs(spike) < BAND_EDGE:
            yield tuning
            return
        baseband, link = tuning.baseband(samples), self.modem.link
        scaled = replace(tuning, gain=self.gain(tuning, self.level(baseband)))
        frames = _frames(Receiver(link), scaled.rails(baseband), 2 * air_chips(link))
        starts = [frame.start - LEAD_IN for frame, _ in zip(frames, range(16), strict=False)]
        if inside := [start for start in starts if start >= 0]:
            guards = np.add.outer(inside, np.arange(_GUARD.start, _GUARD.stop))
            tone = np.exp(2j * np.pi * spike / SAMPLES_PER_CHIP * guards)
            tone -= tone.mean(axis=1, keepdims=True)  # the transmitter's leak is no part of it
            each = (baseband[guards] * tone.conj()).sum(axis=1) / (np.abs(tone) ** 2).sum(axis=1)
            rest = complex(np.median(each.real), np.median(each.imag))
            yield replace(tuning, dc=tuning.dc + rest)
        elif starts:
            yield tuning


def find_signal(link: Link, samples: Complexes, step: float = 1.0) -> Tuning | None:
    """How to bring the link's signal to the receiver, wherever in the band it is.

    `step` is half the samples a chip. None means that no pilots were found.
    """
    best = Search(PlainModem(link), Rates((step,))).best(samples)
    return best.tuning if best else None


def attempt(tuning: Tuning, modem: Framing, rails: Ints, most: int = _TRIAL_FRAMES) -> Trial:
    """Decode up to `most` of the modem's frames, or fewer if they are all intact."""
    period = SAMPLES_PER_CHIP * air_chips(modem.link)
    frames: list[Frame] = []
    for frame in _frames(modem.receiver(), rails, period):
        is_cut = frame.start + period * modem.air_frames > len(rails)
        if frame.crc_ok or not (is_cut and frames):
            frames.append(frame)
        count = len(frames) * modem.air_frames
        if count >= (_CONVINCING_FRAMES if all(each.crc_ok for each in frames) else most):
            break
    qualities = [quality(modem.link, frame) for frame in frames]
    return Trial(
        tuning,
        modem,
        found=modem.air_frames * len(frames),
        headers=modem.air_frames * sum(frame.header_ok for frame in frames),
        intact=modem.air_frames * sum(frame.crc_ok for frame in frames),
        error_db=float(np.median([each.error_db for each in qualities] or [0])),
        carrier=float(np.median([each.carrier_offset for each in qualities] or [0])),
        start=frames[0].start if frames else 0,
    )


def _is_dazzled(trial: Trial, baseband: Complexes) -> bool:
    """Off centre and beside a strong DC spike, the detector finds some frames and misses others."""
    return abs(trial.carrier) > CENTRED and bool(
        abs(baseband.mean()) > _STRONG_SPIKE * baseband.std()
    )


def _frames(receiver: FrameReceiver, rails: Ints, period: int) -> Iterator[Frame]:
    piece = max(period, 1 << 13)
    for start in range(0, len(rails), piece):
        yield from receiver.push(np.ascontiguousarray(rails[start : start + piece]))
    yield from receiver.flush()
