"""Finding the signal in a stretch of samples.

The spectrum only suggests tunings. The receiver tries each, and the frames' CRCs decide.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from metamux_models.frame import GUARD_CHIPS, SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.lib.arrays import Complexes, Ints
from metamux_models.quality import quality
from metamux_models.receiver import Receiver
from metamux_models.settings import Link

from .framing import Framing, PlainModem
from .rates import MAX_SAMPLES_PER_CHIP, MIN_SAMPLES_PER_CHIP, Rates
from .spectrum import BAND_EDGE, Lobe, Spectrum, main_lobe, stations
from .tuning import LEAD_IN, Tuning, gain_for, loudest

_TRIAL_FRAMES = 8
_CONVINCING_FRAMES = 3
_CENTRED = 0.01  # cycles a chip, which the receiver removes along with the DC offset
_NEAR_STATED = 0.1  # cycles a chip
_TRUSTED_LOBES = 3
_LOBE_BUDGET = 6  # the sum of the rates looked for, to which the cost is in proportion
_ROUGH_STEPS = (1, 3, 9, 27, 81)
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
                if trial.is_clean:
                    return trial
                best = trial if trial.beats(best) else best
        return best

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
        """As stated; then wherever a lobe fits the stated rate; then at any rate."""
        link, rates = self.modem.link, self.rates
        if not rates.offset_hz:
            yield from (Tuning(step=step) for step in rates.steps)
        spectrum, own = Spectrum(samples), main_lobe(link)
        for step in rates.steps:
            if rates.offset_hz is not None:
                yield from self._cleaned(samples, spectrum, rates.shift(step), step)
            chip = 1 / (SAMPLES_PER_CHIP * step)
            lobes = [
                each
                for each in spectrum.lobes(own.width * chip, 1.6)
                if self._is_wanted(each, step)
            ]
            for number, lobe in enumerate(lobes[: _TRUSTED_LOBES + int(_LOBE_BUDGET / chip)]):
                # In a crowded band, the chip rate's line is a quicker test than the receiver.
                found = chip if number < _TRUSTED_LOBES else spectrum.chip_rate(lobe, chip)
                if found and abs(found / chip - 1) < 1e-3:
                    yield from self._around(samples, spectrum, lobe, step)
        tried = list(rates.steps)
        for lobe, step in _rates_in(spectrum, own):
            if self._is_wanted(lobe, step) and all(abs(step / other - 1) > 2e-6 for other in tried):
                tried.append(step)
                yield from self._around(samples, spectrum, lobe, step)

    def _is_wanted(self, lobe: Lobe, step: float) -> bool:
        distance = abs(lobe.centre - self.rates.shift(step)) * SAMPLES_PER_CHIP * step
        reach = _NEAR_STATED + main_lobe(self.modem.link).centre
        return self.rates.offset_hz is None or distance < reach

    def _around(
        self, samples: Complexes, spectrum: Spectrum, lobe: Lobe, step: float
    ) -> Iterator[Tuning]:
        chip, aside = 1 / (SAMPLES_PER_CHIP * step), main_lobe(self.modem.link).centre
        for side in (-aside, aside) if aside > _CENTRED else (0,):
            shift = lobe.centre + side * chip
            is_centred = abs(shift) < _CENTRED * chip
            yield from self._cleaned(samples, spectrum, 0 if is_centred else shift, step)

    def _cleaned(
        self, samples: Complexes, spectrum: Spectrum, shift: float, step: float
    ) -> Iterator[Tuning]:
        """With other stations filtered out, and then without: they may be the signal's skirts."""
        bare = Tuning(dc=spectrum.mean if shift else 0, shift=shift, step=step)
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
        if is_stopped or not _CENTRED / 2 < abs(spike) < BAND_EDGE:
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


def _rates_in(spectrum: Spectrum, own: Lobe) -> Iterator[tuple[Lobe, float]]:
    """Each lobe that has a chip rate to suit its width, and the step for that rate."""
    widths = (own.width / (SAMPLES_PER_CHIP * step) for step in _ROUGH_STEPS)
    lobes, spent = [lobe for width in widths for lobe in spectrum.lobes(width, 2)], 0.0
    for lobe in sorted(lobes, key=lambda lobe: -lobe.density):
        rough = lobe.width / own.width
        if (spent := spent + min(rough, 0.5)) > _LOBE_BUDGET:
            return
        per_chip = 1 / (spectrum.chip_rate(lobe, rough) or np.inf)
        if MIN_SAMPLES_PER_CHIP / 1.001 < per_chip < MAX_SAMPLES_PER_CHIP * 1.001:
            yield lobe, per_chip / SAMPLES_PER_CHIP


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


def _frames(receiver: Any, rails: Ints, period: int) -> Iterator[Frame]:
    piece = max(period, 1 << 13)
    for start in range(0, len(rails), piece):
        yield from receiver.push(np.ascontiguousarray(rails[start : start + piece]))
    yield from receiver.flush()
