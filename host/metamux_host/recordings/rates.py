"""What the user and the recording say of its rates, and of where the signal is."""

from dataclasses import dataclass

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.transmit.interpolator import ROLL_OFF

from .metadata import rate
from .source import Source

CHIP_RATE_HZ = 1e6
MIN_SAMPLES_PER_CHIP, MAX_SAMPLES_PER_CHIP = 1 + ROLL_OFF, 256


@dataclass(frozen=True)
class Rates:
    """steps: the recording's samples for each of the receiver's, the likeliest first.
    offset_hz: of the signal from the recording's centre, if that was stated.
    """

    steps: tuple[float, ...] = (1.0,)
    sample_rate_hz: float | None = None
    chip_rate_hz: float = CHIP_RATE_HZ
    offset_hz: float | None = None

    def samples_per_second(self, step: float) -> float:
        return self.sample_rate_hz or self.chip_rate_hz * SAMPLES_PER_CHIP * step

    def chips_per_second(self, step: float) -> float:
        return self.samples_per_second(step) / (SAMPLES_PER_CHIP * step)

    def shift(self, step: float) -> float:
        """The stated offset in cycles a sample."""
        return (self.offset_hz or 0) / self.samples_per_second(step)


def stated_rates(source: Source, chip_rate_hz: float | None, offset_hz: float | None) -> Rates:
    """The step that the rates give and, unless the user named the chip rate, a step of one."""
    steps, hertz = [] if chip_rate_hz else [1.0], source.sample_rate_hz
    if chip_rate_hz is None:
        chip_rate_hz = source.fields.get("chip_rate_hz", CHIP_RATE_HZ)
    chip_rate_hz = rate("chip_rate_hz", chip_rate_hz)
    limit = (hertz or MAX_SAMPLES_PER_CHIP * chip_rate_hz) / 2
    if offset_hz is not None and not abs(offset_hz) <= limit:
        raise SettingsError(f"offset_hz must be within the band, ±{limit:g} Hz, not {offset_hz:g}")
    per_chip = hertz / chip_rate_hz if hertz else SAMPLES_PER_CHIP
    if MIN_SAMPLES_PER_CHIP <= per_chip <= MAX_SAMPLES_PER_CHIP:
        steps.insert(0, per_chip / SAMPLES_PER_CHIP)
    elif not steps:
        raise MetamuxError(
            f"{source.name}: {hertz:g} samples/s is {per_chip:.4g} a chip, "
            f"and the receiver needs {MIN_SAMPLES_PER_CHIP} to {MAX_SAMPLES_PER_CHIP}"
        )
    return Rates(tuple(dict.fromkeys(steps)), hertz, chip_rate_hz, offset_hz)
