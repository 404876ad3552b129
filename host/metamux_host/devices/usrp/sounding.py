"""A burst with no added noise, by which the radios are measured and the receiver is fitted."""

from typing import NamedTuple

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ...survey import Survey, design_for, survey
from .binding import uhd_errors
from .burst import Burst
from .fpga import FpgaModem
from .stock import HostModem
from .tuning import End

_FRAMES = 20
_SEED = 1
# Beyond this the receiver is retuned, which leaves most of its 5% for the radios to drift in.
_NEAR_ENOUGH = 0.02
_RETUNES = 3  # far off, the DDC cuts the band and the first measurement is rough


class Sounding(NamedTuple):
    """link: as it is now loaded. notes: what was found and done, for the user."""

    link: Link
    survey: Survey | None
    notes: list[str]


def sound(modem: FpgaModem | HostModem, link: Link) -> Sounding:
    """Retune to the carrier and, unless `link` has a design, load one for the phase noise."""
    burst, end = Burst(modem.load(link), _FRAMES, _SEED), modem.ends["rx"]
    sent, tuned_to = burst.sent(), end.frequency_hz
    chip_rate_hz = end.plan.modem_hz / SAMPLES_PER_CHIP
    for retunes_left in reversed(range(_RETUNES + 1)):
        received = modem.sound(burst)
        advice = design_for(burst.link, received, chip_rate_hz, sent)
        if not (retunes_left and retune(end, advice.survey)):
            break
    notes = [describe_retuning(end, tuned_to)] if end.frequency_hz != tuned_to else []
    if link.phase_noise is not None:
        return Sounding(burst.link, advice.survey, notes)
    loaded = burst.link if advice.link == burst.link else modem.load(advice.link)
    return Sounding(loaded, advice.survey, [*notes, advice.sentence])


def glance(modem: FpgaModem | HostModem, link: Link, frames: int) -> tuple[Ints, Survey | None]:
    """The samples of a short burst and their survey. `link` must be loaded."""
    burst = Burst(link, frames, _SEED)
    received = modem.sound(burst)
    return received, survey(link, received, burst.sent())


def retune(end: End, found: Survey | None) -> bool:
    if found is None or abs(found.carrier_offset) <= _NEAR_ENOUGH:
        return False
    with uhd_errors("retune"):
        end.tune(end.frequency_hz + found.carrier_offset * end.plan.modem_hz / SAMPLES_PER_CHIP)
    return True


def describe_retuning(end: End, tuned_to: float) -> str:
    return f"the carrier was {(end.frequency_hz - tuned_to) / 1e3:+.1f} kHz off; retuned to it"
