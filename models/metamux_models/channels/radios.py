"""Models of radios, and what a receiver between two of them is designed for."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import SettingsError
from ..phase_noise import Spectrum, checked_spectrum, density

CARRIER_HZ = 2.4e9
CHIP_RATE_HZ = 1e6

# A name, or one oscillator's phase noise as pairs of an offset in Hz and a level in dBc/Hz.
RadioSetting = str | Sequence[Sequence[float]]
# Pairs of an offset in Hz and the level of each of the two sidebands, in dBc.
Spurs = Sequence[Sequence[float]]

_SPUR_HALF_WIDTH = 5e-4  # cycles a chip; the look-ahead filter resolves nothing finer


class Radio(NamedTuple):
    """One radio at CARRIER_HZ. docs/channels.md says which figures are measured."""

    oscillator: Spectrum
    image_db: float
    reference_ppm: float


def _table(offsets: Sequence[float], *levels: float) -> Spectrum:
    return tuple(zip(offsets, levels, strict=True))


_PLOTTED = (30.0, 300.0, 3e3, 3e4, 3e5, 3e6)
_ASSUMED = (100.0, 1e3, 1e4, 1e5, 3e5, 1e6, 1e7)
RADIOS = {
    "x310": Radio(_table(_PLOTTED, -63.4, -82.4, -91.4, -93.4, -122.4, -133.4), -40, 2.5),
    "n321": Radio(_table(_PLOTTED, -60.4, -90.4, -106.4, -111.4, -122.4, -140.4), -40, 0.1),
    "ad9361": Radio(_table(_ASSUMED, -83.7, -91.7, -98.7, -100.7, -108.7, -125.7, -146.7), -50, 2),
    "b2xx": Radio(_table(_ASSUMED, -78.4, -86.4, -93.4, -95.4, -103.4, -120.4, -141.4), -35, 2),
}


def radio_phase_noise(
    radio: RadioSetting, chip_rate_hz: float = CHIP_RATE_HZ, spurs: Spurs = ()
) -> Spectrum:
    """`Link.phase_noise` for a link between two such radios.

    radio: a name, or one oscillator's pairs of an offset in Hz and a level in dBc/Hz.
    spurs: the whole link's, as pairs of an offset in Hz and each sideband's level in dBc.
    """
    rate = checked_chip_rate(chip_rate_hz)
    lift = 10 * math.log10(2 * rate)
    spectrum = tuple((offset / rate, level + lift) for offset, level in oscillator_table(radio))
    for offset, level in checked_spurs(spurs, rate):
        spectrum = with_spur(spectrum, offset / rate, level)
    return spectrum


def with_spur(spectrum: Spectrum, offset: float, level_dbc: float) -> Spectrum:
    """The spectrum, in cycles a chip, with a narrow band that holds a spur's power."""
    half = min(_SPUR_HALF_WIDTH, offset / 4)
    edges = offset + half * np.array([-1.01, -1, 1, 1.01])
    added = np.array([0, 1, 1, 0]) * 10 ** (level_dbc / 10) / (2 * half)
    levels = 10 * np.log10(density(spectrum, edges) + added)
    others = [point for point in spectrum if not edges[0] <= point[0] <= edges[-1]]
    return tuple(sorted([*others, *zip(edges.tolist(), levels.tolist(), strict=True)]))


def oscillator_table(radio: RadioSetting) -> Spectrum:
    checked = checked_radio(radio)
    return RADIOS[checked].oscillator if isinstance(checked, str) else checked


def checked_radio(radio: RadioSetting) -> str | Spectrum:
    if isinstance(radio, str):
        if radio not in RADIOS:
            raise SettingsError(
                f"radio must be one of {', '.join(RADIOS)} or a table, not {radio!r}"
            )
        return radio
    try:
        table = checked_spectrum(radio)
    except SettingsError as error:
        raise SettingsError(str(error).replace("phase_noise", "a radio's table")) from None
    for offset, level in table:
        # Close in, a free oscillator's density does pass 0 dBc/Hz.
        if not -300 <= level <= (0 if offset >= 10 else 60):
            raise SettingsError(
                f"a radio's phase noise is in dBc/Hz, such as -90, not {level:g} at {offset:g} Hz"
            )
    return table


def checked_chip_rate(chip_rate_hz: object) -> float:
    if not isinstance(chip_rate_hz, Real) or not 1e3 <= float(chip_rate_hz) <= 1e10:
        raise SettingsError(f"chip_rate_hz must be from 1e3 to 1e10, not {chip_rate_hz!r}")
    return float(chip_rate_hz)


def checked_spurs(spurs: Iterable[Iterable[float]], chip_rate_hz: float) -> Spectrum:
    try:
        pairs = tuple((float(offset), float(level)) for offset, level in spurs)
    except (TypeError, ValueError):
        raise SettingsError("a spur is an offset in Hz and a level in dBc") from None
    for offset, level in pairs:
        if not 0 < offset < chip_rate_hz:
            raise SettingsError(
                f"a spur's offset must be above 0 and under the chip rate of {chip_rate_hz:g} Hz, "
                f"not {offset:g}"
            )
        if not -200 <= level <= -10:
            raise SettingsError(f"a spur's level must be from -200 to -10 dBc, not {level:g}")
    return pairs
