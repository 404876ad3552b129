"""The paper's capacity law, and the limits that really bind the link.

The law is no bound: it halves the rate as for a real channel, and counts one block of K chips.
Rates are in bits a symbol, which is K chips; the uncoded link carries 2K.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh, toeplitz
from scipy.optimize import brentq

from ..coding.ldpc import CODE_RATE
from ..lib.arrays import Floats
from ..settings import Link
from .bandwidth import bandwidths, pulse_spectrum
from .floor import floor_ebn0_db, noise_variance


def singular_values(taps: Floats) -> Floats:
    """Those of H, the matrix that turns K chips into 2K - 1 samples, largest first."""
    gram = toeplitz(np.correlate(taps, taps, "full")[len(taps) - 1 :])
    return np.sqrt(np.maximum(eigvalsh(gram)[::-1], 1e-30))


def equal_power_capacity(singular: Floats, ebn0_db: float) -> float:
    """The paper's C_I (S19)."""
    return float(np.log2(1 + singular**2 / noise_variance(ebn0_db)).sum() / 2)


def water_filling_capacity(singular: Floats, ebn0_db: float) -> float:
    """The paper's C (S18): the same total power, shared out in the best way."""
    floors = np.sort(noise_variance(ebn0_db) / singular**2)
    levels = (len(floors) + np.cumsum(floors)) / np.arange(1, len(floors) + 1)
    level = levels[levels >= floors][-1]
    return float(np.log2(np.maximum(level / floors, 1)).sum() / 2)


def block_factor(overlap: int, chips: int) -> float:
    """The share of the time that is left to a block of `chips` by its tail (S16)."""
    return chips / (chips + overlap - 1)


def normalized(rate: float, bandwidth: float) -> float:
    """Bit/s/Hz (S21) of a rate in bits a symbol, over a bandwidth in units of 1/T."""
    return rate / bandwidth


def information_density(taps: Floats, ebn0_db: float, code_rate: float = 1) -> Floats:
    """The bit/s/Hz that independent Gaussian chips carry, in each bin of the pulse's spectrum."""
    return np.log2(1 + code_rate * pulse_spectrum(taps) / noise_variance(ebn0_db))


def information_rate(taps: Floats, ebn0_db: float, code_rate: float = 1) -> float:
    """What the channel carries in an endless stream of independent Gaussian chips."""
    return float(len(taps) * information_density(taps, ebn0_db, code_rate).mean())


def shannon_ebn0_db(efficiency: float) -> float:
    """The least Eb/N0 at which any band-limited link carries `efficiency` bit/s/Hz."""
    # (2^e - 1) / e, in a form that does not overflow.
    return float(10 * (efficiency * np.log10(2) + np.log10((1 - 2.0**-efficiency) / efficiency)))


@dataclass(frozen=True)
class Rates:
    """What each formula gives at one Eb/N0."""

    ebn0_db: float
    water_filling: float
    equal_power: float
    one_block: float
    information: float
    normalized: float | None  # equal power, in bit/s/Hz of the 35 dB bandwidth if there is one


def capacity_rates(link: Link, ebn0_db: Iterable[float]) -> list[Rates]:
    """All the rates for the link's pulse, at each Eb/N0."""
    overlap, taps, singular = link.overlap, link.taps, singular_values(link.taps)
    width = bandwidths(pulse_spectrum(taps), overlap).psd_35_db

    def at(point: float) -> Rates:
        equal = equal_power_capacity(singular, point)
        return Rates(
            ebn0_db=point,
            water_filling=water_filling_capacity(singular, point),
            equal_power=equal,
            one_block=equal * block_factor(overlap, overlap),
            information=information_rate(taps, point),
            normalized=width and normalized(equal, width),
        )

    return [at(point) for point in ebn0_db]


@dataclass(frozen=True)
class Limits:
    """The Eb/N0 in dB at which each formula reaches the link's rate."""

    water_filling: float
    equal_power: float
    one_block: float  # equal power, less the time of a single block's tail (S15)
    information: float
    information_coded: float
    shannon: float  # any signal at 2 bit/s/Hz, the efficiency over the whole band
    floor: float  # for BER 1e-5


def capacity_limits(link: Link) -> Limits:
    """All the limits for the link's pulse."""
    overlap, taps, singular = link.overlap, link.taps, singular_values(link.taps)

    def reaches(rate: Callable[[float], float], share: float = 1) -> float:
        return float(brentq(lambda ebn0_db: rate(ebn0_db) - 2 * overlap * share, -20, 400))

    tail = block_factor(overlap, overlap)
    return Limits(
        water_filling=reaches(lambda ebn0_db: water_filling_capacity(singular, ebn0_db)),
        equal_power=reaches(lambda ebn0_db: equal_power_capacity(singular, ebn0_db)),
        one_block=reaches(lambda ebn0_db: tail * equal_power_capacity(singular, ebn0_db)),
        information=reaches(lambda ebn0_db: information_rate(taps, ebn0_db)),
        information_coded=reaches(
            lambda ebn0_db: information_rate(taps, ebn0_db, CODE_RATE), CODE_RATE
        ),
        shannon=shannon_ebn0_db(2),
        floor=floor_ebn0_db(taps),
    )
