"""The carriers and rates that a spectrum suggests, the likeliest first."""

from collections.abc import Iterator

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.settings import Link

from .rates import MAX_SAMPLES_PER_CHIP, MIN_SAMPLES_PER_CHIP, Rates
from .spectrum import Lobe, Spectrum, main_lobe

CENTRED = 0.01  # cycles a chip, which the receiver removes along with the DC offset
_NEAR_STATED = 0.1  # cycles a chip
_ROUGH_STEPS = (1, 3, 9, 27, 81)
_TRUSTED_LOBES = 3
_BUDGET = 5  # for each rough step, the sum of the rates looked for, which is what the cost follows


class Candidates:
    """A lobe that stands through several windows with no pilots is tried ever more rarely."""

    def __init__(self, link: Link, rates: Rates) -> None:
        self._own, self._rates = main_lobe(link), rates
        self._before: list[tuple[Lobe, int]] = []  # with the windows that each has been in
        self._now: list[tuple[Lobe, int]] = []

    def forget(self) -> None:
        self._now = []

    def places(self, spectrum: Spectrum) -> Iterator[tuple[float, float]]:
        """Pairs of a `Tuning`'s shift and step: at the stated rates, and then at any."""
        self._before, self._now, tried = self._now, [], list(self._rates.steps)
        for step in self._rates.steps:
            if self._rates.offset_hz is not None:
                yield self._rates.shift(step), step
            chip = 1 / (SAMPLES_PER_CHIP * step)
            lobes = [lobe for lobe in self._due(spectrum, chip, 1.6) if self._is_wanted(lobe, step)]
            for number, lobe in enumerate(lobes[: _TRUSTED_LOBES + int(_BUDGET / chip)]):
                # In a crowded band, the chip rate's line is a quicker test than the receiver.
                found = chip if number < _TRUSTED_LOBES else spectrum.chip_rate(lobe, chip)
                if found and abs(found / chip - 1) < 1e-3:
                    yield from self._around(lobe, step)
        for lobe, step in self._at_any_rate(spectrum):
            if self._is_wanted(lobe, step) and all(abs(step / other - 1) > 2e-6 for other in tried):
                tried.append(step)
                yield from self._around(lobe, step)

    def _at_any_rate(self, spectrum: Spectrum) -> Iterator[tuple[Lobe, float]]:
        lobes = []
        for rough_step in _ROUGH_STEPS:
            spent = 0.0
            for lobe in self._due(spectrum, 1 / (SAMPLES_PER_CHIP * rough_step), 2):
                spent += min(lobe.width / self._own.width, 0.5)
                lobes += [lobe] * (spent <= _BUDGET)
        for lobe in sorted(lobes, key=lambda lobe: -lobe.density):
            chip = spectrum.chip_rate(lobe, lobe.width / self._own.width)
            if chip and MIN_SAMPLES_PER_CHIP / 1.001 < 1 / chip < MAX_SAMPLES_PER_CHIP * 1.001:
                yield lobe, 1 / (SAMPLES_PER_CHIP * chip)

    def _due(self, spectrum: Spectrum, chip: float, doubt: float) -> Iterator[Lobe]:
        for lobe in spectrum.lobes(self._own.width * chip, doubt):
            seen = max((count for old, count in self._before if _is_same(old, lobe)), default=0)
            self._now.append((lobe, seen + 1))
            if seen.bit_count() < 2:
                yield lobe

    def _is_wanted(self, lobe: Lobe, step: float) -> bool:
        distance = abs(lobe.centre - self._rates.shift(step)) * SAMPLES_PER_CHIP * step
        return self._rates.offset_hz is None or distance < _NEAR_STATED + self._own.centre

    def _around(self, lobe: Lobe, step: float) -> Iterator[tuple[float, float]]:
        chip, aside = 1 / (SAMPLES_PER_CHIP * step), self._own.centre
        for side in (-aside, aside) if aside > CENTRED else (0,):
            shift = lobe.centre + side * chip
            yield 0 if abs(shift) < CENTRED * chip else shift, step


def _is_same(old: Lobe, new: Lobe) -> bool:
    return abs(old.centre - new.centre) < old.width / 8 and 0.8 < old.width / new.width < 1.25
