"""Telling the user where the signal was, and what was done to it."""

from collections.abc import Iterator

import numpy as np

from metamux_models.frame import SAMPLES_PER_CHIP

from .candidates import CENTRED
from .framing import Framing, PlainModem
from .rates import Rates
from .search import Trial
from .spectrum import BAND_EDGE

_MOST_NAMED = 4
_SLIGHT_IMAGE = 1e-3


def tuning_notes(trial: Trial, rates: Rates, expected: Framing) -> Iterator[str]:
    tuning = trial.tuning
    chip_rate_hz = rates.chips_per_second(tuning.step)
    if not isinstance(trial.modem, PlainModem):
        if trial.modem.fields != expected.fields:
            size, rate = trial.modem.ldpc_frame, trial.modem.ldpc_rate
            yield f"its outer code was recognized: LDPC of rate {rate}, in {size} codewords"
        yield "frames are codewords, and Eb/N0 is a rough figure for a coded bit"
    if tuning.mirrored:
        yield "I and Q are swapped or conjugated; this was undone"
    yield from _rate_notes(tuning.step, rates)
    carrier = tuning.carrier + trial.carrier * (-1 if tuning.mirrored else 1)
    if tuning.shift or abs(carrier) > CENTRED:
        assumed = "" if rates.sample_rate_hz else f", if the chip rate is {chip_rate_hz:g} Hz"
        yield (
            f"the signal's carrier is {carrier * chip_rate_hz / 1e3:+.1f} kHz from the recording's "
            f"centre{assumed} (--offset-hz {carrier * chip_rate_hz:.0f}); this was undone"
        )
    if abs(tuning.image) > _SLIGHT_IMAGE:
        yield f"the recorder's image of {20 * np.log10(abs(tuning.image)):.0f} dBc was removed"
    inside = [(low + high) / 2 for low, high in tuning.stops if -BAND_EDGE < low < high < BAND_EDGE]
    if inside:
        places = ", ".join(f"{place * chip_rate_hz / 1e3:+.0f}" for place in inside[:_MOST_NAMED])
        more = " and elsewhere" * (len(inside) > _MOST_NAMED)
        yield f"interference at {places} kHz from the carrier{more} was filtered out"
    if len(inside) < len(tuning.stops):
        yield "another signal beside ours was filtered out"
    if trial.design:
        yield trial.design
    if tuning.gain != 1:
        yield f"it was scaled by {20 * np.log10(tuning.gain):+.0f} dB for the receiver"


def _rate_notes(step: float, rates: Rates) -> Iterator[str]:
    per_chip, hertz = SAMPLES_PER_CHIP * step, rates.sample_rate_hz
    stated = hertz / rates.chip_rate_hz if hertz else SAMPLES_PER_CHIP
    if per_chip == stated:
        return
    if step == 1:
        yield "its sample rate fits no frame, so it was taken as two a chip"
    elif hertz and abs(per_chip / stated - 1) < 1e-3:
        yield f"its sample clock is {(per_chip / stated - 1) * 1e6:+.0f} ppm off; this was undone"
    else:
        found = f"the signal has {per_chip:.6g} samples a chip"
        chips = rates.chip_rate_hz
        implied = f"{per_chip * chips:.0f} samples/s at {chips:.0f} chips/s"
        if hertz:
            found = f"its stated rates fit no frame, and {found}"
            implied = f"a chip rate of {hertz / per_chip:.0f} Hz, or {implied}"
        yield f"{found}: that is {implied}"
