"""A 95% confidence interval for a BER whose errors come in bursts."""

from scipy.special import gammaincinv

from .counts import Counts

_TAIL = 0.025
_CLEAN_TRIALS = 4


def ber_interval(counts: Counts, burst: float) -> tuple[float, float]:
    """The gamma interval for a weighted sum of Poisson counts (Fay and Feuer, 1997).

    Each failed trial is an event, weighted by its bit errors. The upper limit allows for one more
    burst that the run was lucky to miss: a typical one of those seen, or `burst` bits if that is
    more. With single errors and `burst` = 1, this is the exact Poisson interval.
    """
    if not counts.bits:
        return 0.0, 1.0
    errors = counts.bit_errors
    # Once most trials fail, their number no longer varies as a Poisson count does. The imagined
    # clean trials keep a few equal ones from claiming that nothing varies.
    variance = counts.squared_errors - errors**2 / (counts.trials + _CLEAN_TRIALS)
    missed = max(burst, counts.squared_errors / max(errors, 1))
    low = _gamma_quantile(errors, variance, _TAIL) if errors else 0.0
    high = _gamma_quantile(errors + missed, variance + missed**2, 1 - _TAIL)
    return low / counts.bits, min(high / counts.bits, 1.0)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean**2 / variance, probability)) * variance / mean
