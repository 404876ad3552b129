"""From a link's settings to the integers that are loaded into the hardware."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .acquire.training import ESTIMATOR_FRACTION_BITS, estimator_matrix, template_table
from .decode.lookahead import design_lookahead, filtered_pulse
from .errors import SettingsError
from .formats import TRACKING_SHIFT_BITS, Formats
from .frame import require_modem
from .lib.arrays import Floats, Ints
from .settings import Link
from .tables import Table, Tables
from .theory.floor import floor_ebn0_db, noise_variance

MODEM_RMS = 4096
# A decoder is designed for this much more than the floor's Eb/N0, and works at any other.
_DESIGN_MARGIN_DB = {"best": 1.5, "sir": 3.0}
# The errors of gain, phase and timing that the modem's look-ahead filter allows for.
_MODEM_MISMATCH = 1e-6
# A faster loop bears more phase noise, but adds its own, all of it in the main lobe.
TRACKING_GAIN = 1 / 64


@dataclass(frozen=True)
class Design:
    """What depends on the pulse.

    tables: each as long as the build's, in the order of loading.
    rms: of the modulator's output for random chips, on each rail.
    tracking_shift: makes the tracker's loop gain about TRACKING_GAIN.
    """

    tables: Tables
    rms: float
    tracking_shift: int


def design_noise(link: Link) -> float:
    """The noise variance that the decoder assumes. It depends on the pulse alone."""
    return noise_variance(floor_ebn0_db(link.taps) + _DESIGN_MARGIN_DB[link.decoder])


def residual_scale(link: Link) -> float:
    """The integer decoder's residual, for a residual of 1 in the floating-point one."""
    formats = Formats(link)
    if link.decoder == "sir":
        return float(formats.sir_deviation / np.sqrt(design_noise(link)))
    return 2**formats.unit_shift


@lru_cache(maxsize=32)
def lookahead_weights(link: Link, modem: bool = False, least_noise: float = 0) -> Floats:
    noise = max(design_noise(link), least_noise)
    return design_lookahead(link.taps, link.lookahead, noise, _MODEM_MISMATCH * modem)


@lru_cache(maxsize=32)
def design(link: Link, modem: bool = False) -> Design:
    """The tables of the modulator and decoder alone or, with `modem`, of the whole modem."""
    if link.decoder == "viterbi":
        raise SettingsError("viterbi exists in floating point only: use the float backend")
    if modem:
        require_modem(link)
    formats = Formats(link)
    pulse = _pulse_table(link, modem)
    sent = pulse / 2**formats.modulator_shift
    rms = float(np.linalg.norm(sent))
    lookahead = _lookahead_table(link, modem, rms)
    feedback = _whole(filtered_pulse(sent, lookahead[::-1] / 2**formats.lookahead_shift)[1])
    if link.decoder == "best":
        feedback[0] = 1 << formats.unit_shift
    if np.linalg.norm(feedback) > 2**formats.filtered_bits / 12:
        raise SettingsError(
            f"the pulse starts too faintly for {link.decoder} in fixed point: "
            "use a pulse with higher edges, or the float backend"
        )
    tables = {
        Table.PULSE: np.pad(pulse, (0, link.max_overlap - link.overlap)),
        Table.LOOKAHEAD: lookahead,
        Table.FEEDBACK: np.pad(feedback, (0, link.max_overlap - link.overlap)),
    }
    if modem:
        tables[Table.TEMPLATE] = template_table(link)
        tables[Table.ESTIMATOR] = _estimator_table(link)
    for table in tables.values():
        table.flags.writeable = False  # they are cached
    return Design(tables, rms, _tracking_shift(formats, feedback))


def _pulse_table(link: Link, modem: bool) -> Ints:
    """Alone, the modulator's largest possible output fits. The modem's scrambled data never comes
    near that, so it has one level for all pulses."""
    shift = Formats(link).modulator_shift
    if modem:
        return _whole(link.taps * (MODEM_RMS << shift))
    peak = ((1 << (link.sample_bits - 1)) - 1) << shift
    scale = peak / np.abs(link.taps).sum()
    while (excess := np.abs(_whole(link.taps * scale)).sum() - peak) > 0:
        scale *= 1 - excess / peak
    return _whole(link.taps * scale)


def _lookahead_table(link: Link, modem: bool, rms: float) -> Ints:
    formats = Formats(link)
    limit = 1 << (link.tap_bits - 1)
    one = 2**formats.lookahead_shift / rms
    if link.decoder == "sir":
        weights = np.ones(1)
    else:
        # Assuming more noise keeps the weights in range, for pulses that the samples barely carry.
        least_noise = (2**formats.unit_shift * one / limit) ** 2 / 4
        weights = lookahead_weights(link, modem, least_noise)
    table = _whole(weights[::-1] * one * residual_scale(link))
    if np.abs(table).max() >= limit:
        raise SettingsError(
            f"the pulse starts too faintly for {link.sample_bits}-bit samples: "
            "raise sample_bits, lower overlap, or use the float backend"
        )
    return table


def _estimator_table(link: Link) -> Ints:
    table = _whole(estimator_matrix(link).ravel() * 2**ESTIMATOR_FRACTION_BITS)
    if np.abs(table).max() >= 1 << (link.tap_bits - 1):
        raise SettingsError(
            "the pulse's sidelobes are too faint for its pilots to train a receiver"
        )
    return table


def _tracking_shift(formats: Formats, feedback: Ints) -> int:
    mean_magnitudes = 2 * np.sqrt(2 / np.pi) * np.linalg.norm(feedback)
    shift = formats.correction_fraction_bits + np.log2(TRACKING_GAIN / mean_magnitudes)
    return int(np.clip(np.rint(shift), 0, (1 << TRACKING_SHIFT_BITS) - 1))


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
