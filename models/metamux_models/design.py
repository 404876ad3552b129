"""From a link's settings to the integers that are loaded into the hardware."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from . import filters
from .acquire.training import ESTIMATOR_FRACTION_BITS, estimator_matrix, template_table
from .decode import clock
from .decode.lookahead import design_lookahead
from .errors import SettingsError
from .filters import design_noise
from .formats import (
    LOOKBACK,
    TIMING_BLOCK,
    TIMING_FRACTION_BITS,
    TIMING_GAIN_BITS,
    TRACKING_SHIFT_BITS,
    WORD_BITS,
    Formats,
)
from .frame import require_modem
from .lib.arrays import Floats, Ints
from .settings import Link
from .tables import Table, Tables
from .train.tables import machine_table, pilots_table

MODEM_RMS = 4096


class LoadedFilter(NamedTuple):
    """One of the modem's look-ahead filters, as the hardware holds it.

    offsets: of the samples that have a tap, in chips after the one that is decided.
    tracking_shift, timing_gain: the gains of the loops behind it.
    """

    offsets: Ints
    taps: Floats
    feedback: Ints
    tracking_shift: int
    timing_gain: int


@dataclass(frozen=True)
class Design:
    """What depends on the pulse and, in the whole modem, on the radio.

    tables: each as long as the build's, in the order of loading.
    rms: of the modulator's output for random chips, on each rail.
    filters: the whole modem's keen filter, then its sturdy one.
    """

    tables: Tables
    rms: float
    filters: tuple[LoadedFilter, ...] = ()

    @cached_property
    def training_table(self) -> Ints:
        return machine_table(self.tables)


def residual_scale(link: Link) -> float:
    """The integer decoder's residual, for a residual of 1 in the floating-point one."""
    formats = Formats(link)
    if link.decoder == "sir":
        return float(formats.sir_deviation / np.sqrt(design_noise(link)))
    return 2**formats.unit_shift


@lru_cache(maxsize=32)
def lookahead_weights(link: Link, least_noise: float = 0) -> Floats:
    """The filter in front of the particles of the decoder alone."""
    if link.decoder == "sir":
        return np.ones(1)
    return design_lookahead(link.taps, link.lookahead, max(design_noise(link), least_noise))


@lru_cache(maxsize=32)
def design(link: Link, modem: bool = False) -> Design:
    """The tables of the modulator and decoder alone or, with `modem`, of the whole modem."""
    if link.decoder == "viterbi":
        raise SettingsError("viterbi exists in floating point only: use the float backend")
    if modem:
        require_modem(link)
    formats, pulse = Formats(link), _pulse_table(link, modem)
    sent = pulse / 2**formats.modulator_shift
    rms = float(np.linalg.norm(sent))
    # Assuming more noise keeps the weights in range, for pulses that the samples barely carry.
    largest = 2 ** (link.tap_bits - 1) / (2**formats.lookahead_shift / rms)
    least_noise = (2**formats.unit_shift / largest) ** 2 / 4
    if modem:
        weights = filters.modem_filter(link, False, least_noise).weights
    else:
        weights = lookahead_weights(link, least_noise)
    lookahead, feedback = _filter_tables(link, sent, weights, 0)
    tables = {
        Table.PULSE: np.pad(pulse, (0, link.max_overlap - link.overlap)),
        Table.LOOKAHEAD: lookahead,
        Table.FEEDBACK: feedback,
    }
    if modem:
        tables |= {Table.TEMPLATE: template_table(link), Table.ESTIMATOR: _estimator_table(link)}
        tables |= _sturdy_tables(link, sent, least_noise, tables)
        tables[Table.PILOTS] = pilots_table(link, filters.sturdy_above_db(link))
    for table in tables.values():
        table.flags.writeable = False  # they are cached
    return Design(tables, rms, _loaded_filters(link, tables) if modem else ())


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


def _filter_tables(link: Link, sent: Floats, weights: Floats, back: int) -> tuple[Ints, Ints]:
    """A look-ahead filter's taps, newest sample first, and the pulse behind it."""
    formats = Formats(link)
    one = 2**formats.lookahead_shift / np.linalg.norm(sent)
    lookahead = _whole(weights[::-1] * one * residual_scale(link))
    if np.abs(lookahead).max() >= 1 << (link.tap_bits - 1):
        raise SettingsError(
            f"the pulse starts too faintly for {link.sample_bits}-bit samples: "
            "raise sample_bits, lower overlap, or use the float backend"
        )
    response = np.convolve(sent, lookahead / 2**formats.lookahead_shift)
    feedback = _whole(response[len(weights) - back - 1 :])
    if link.decoder == "best":
        feedback[0] = 1 << formats.unit_shift
    if np.linalg.norm(feedback) > 2**formats.filtered_bits / 12:
        raise SettingsError(
            f"the pulse starts too faintly for {link.decoder} in fixed point: "
            "use a pulse with higher edges, or the float backend"
        )
    return lookahead, np.pad(feedback, (0, link.max_overlap - link.overlap))


def _sturdy_tables(link: Link, sent: Floats, least_noise: float, keen: Tables) -> Tables:
    try:
        weights = filters.modem_filter(link, True, least_noise).weights
        lookahead, feedback = _filter_tables(link, sent, weights, LOOKBACK)
    except SettingsError:
        # Its taps are larger, so a pulse may fit only the keen filter, which then serves twice.
        further = Formats(link).sturdy_lookahead - link.lookahead
        lookahead = np.pad(keen[Table.LOOKAHEAD], (further, LOOKBACK))
        feedback = np.pad(keen[Table.FEEDBACK], (0, LOOKBACK))
    return {Table.STURDY_LOOKAHEAD: lookahead, Table.STURDY_FEEDBACK: feedback}


def _estimator_table(link: Link) -> Ints:
    table = _whole(estimator_matrix(link).ravel() * 2**ESTIMATOR_FRACTION_BITS)
    if np.abs(table).max() >= 1 << (min(link.tap_bits, WORD_BITS) - 1):
        raise SettingsError(
            "the pulse's sidelobes are too faint for its pilots to train a receiver"
        )
    return table


def _loaded_filters(link: Link, tables: Tables) -> tuple[LoadedFilter, ...]:
    formats = Formats(link)

    def loaded(lookahead: Ints, ahead: int, feedback: Ints, tracking: float) -> LoadedFilter:
        used, pulse = np.flatnonzero(lookahead), feedback.astype(float)
        shift = formats.correction_fraction_bits + np.log2(
            tracking / filters.mean_magnitudes(pulse)
        )
        sample = 2 ** (TIMING_FRACTION_BITS + clock.FRACTION_BITS + clock.error_shift(link))
        timing_gain = sample / (TIMING_BLOCK * filters.timing_slope(pulse))
        return LoadedFilter(
            ahead - 1 - used,
            lookahead[used].astype(float),
            feedback,
            int(np.clip(np.rint(shift), 0, (1 << TRACKING_SHIFT_BITS) - 1)),
            int(np.clip(np.rint(timing_gain), 1, (1 << TIMING_GAIN_BITS) - 1)),
        )

    keen = (tables[Table.LOOKAHEAD], link.lookahead, tables[Table.FEEDBACK])
    sturdy = (
        tables[Table.STURDY_LOOKAHEAD],
        formats.sturdy_lookahead,
        tables[Table.STURDY_FEEDBACK],
    )
    return loaded(*keen, filters.KEEN_TRACKING), loaded(*sturdy, filters.STURDY_TRACKING)


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
