"""Fitting the receiver to the radios that the signal came through, and naming why it fails."""

from dataclasses import replace

from metamux_models.frame import SAMPLES_PER_CHIP, air_chips
from metamux_models.lib.arrays import Complexes, Ints
from metamux_models.theory.floor import floor_ebn0_db

from .. import survey
from .framing import PlainModem
from .search import Trial, attempt
from .tuning import LEAD_IN

_MEASURED_SAMPLES = 1 << 17  # nine frames of the paper's link
# Measuring takes longer than decoding, so a link that is this far above its floor gets a glance.
_MARGIN_DB, _GLANCE = 4, 1 << 14
_NO_RADIO_DB = -55  # an error this low is that of a signal straight from the transmitter


def tailored(trial: Trial, samples: Complexes, chip_rate_hz: float) -> Trial:
    """The trial again, with a filter designed for the phase noise in these samples.

    A code's equalizer measures the noise itself, and a design that the user gave is kept.
    """
    link, tuning = trial.modem.link, trial.tuning
    is_pristine = trial.is_clean and trial.error_db < _NO_RADIO_DB
    if is_pristine or link.phase_noise is not None or not isinstance(trial.modem, PlainModem):
        return trial
    has_margin = trial.is_clean and -trial.error_db - 3 > floor_ebn0_db(link.taps) + _MARGIN_DB
    period = SAMPLES_PER_CHIP * air_chips(link)
    count = max(_GLANCE, 2.2 * period) if has_margin else max(_MEASURED_SAMPLES, 4 * period)
    first = max(round((trial.start - 2 * LEAD_IN) * tuning.step), 0)
    rails = tuning.apply(samples[first:][: round(count * tuning.step)])
    ways = [(tuning, rails)]
    if not trial.headers:  # nothing has told yet whether I and Q are swapped
        ways.append((replace(tuning, mirrored=not tuning.mirrored), rails[:, ::-1].copy()))
    results = []
    for way, heard in ways:
        advice = survey.design_for(link, heard, chip_rate_hz)
        again = trial if advice.link == link else attempt(way, PlainModem(advice.link), heard)
        results.append(again._replace(design=advice.sentence if advice.survey else None))
        if again.headers:
            return results[-1]
    return trial if trial.headers else results[0]


def cause_of_damage(trial: Trial, rails: Ints | None, chip_rate_hz: float) -> str | None:
    if rails is None:
        return None
    modem, moved = trial.modem, trial.tuning.true_carrier
    gain_db = 0 if isinstance(modem, PlainModem) else survey.CODING_GAINS_DB[modem.ldpc_rate]
    return survey.likely_cause(modem.link, rails, chip_rate_hz, coding_gain_db=gain_db, moved=moved)
