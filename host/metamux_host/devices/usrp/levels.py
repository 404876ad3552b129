"""Stepping both gains, from the bottom, to where the link is best."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metamux_models.lib.arrays import Ints, to_complex
from metamux_models.settings import Link

from ...survey import Survey
from ..findings import Finding
from .binding import uhd_errors
from .fpga import FpgaModem
from .sounding import glance
from .stock import HostModem

GOOD_LEVELS_DBFS = (-26, -12)
_BEST_DBFS, _NEAR_DB = -18, 2
_TX_STEP_DB = 6
_RX_STEP_DB = 20  # at most, since a clipped level says little
_RX_TRIES = 6
_WORTHWHILE_DB = 1.5  # of Eb/N0, for a step of the transmit gain
_LEAST_BACKOFF_DB = 25  # which leaves the distortion 65 dB down
_FRAMES, _OVERLAP = 4, 16
_STRETCH_SAMPLES = 512


class _Setting(NamedTuple):
    tx_gain_db: float
    rx_gain_db: float
    level_dbfs: float
    found: Survey | None

    @property
    def overdrive(self) -> str | None:
        if self.level_dbfs > GOOD_LEVELS_DBFS[1]:
            return "too strong for the receiver"
        backoff = self.found and self.found.backoff_db
        return "compressing" if backoff and backoff < _LEAST_BACKOFF_DB else None


def set_levels(
    modem: FpgaModem | HostModem, link: Link, max_tx_gain_db: float
) -> Generator[Finding, None, bool]:
    """Leave the radios at the best gains, and return whether there are any.

    The transmit gain rises while the Eb/N0 does and nothing is overdriven.
    """
    is_named = isinstance(link.pulse, str)
    short = replace(link, overlap=min(link.overlap, _OVERLAP)) if is_named else link
    short, sender = modem.load(short), modem.ends["tx"]
    # In whole dB, which no radio rounds upward.
    ceiling = max(math.floor(min(max_tx_gain_db, sender.gain_limits_db[1])), sender.gain_db)
    best, best_ebn0_db = None, -math.inf
    for tx_gain_db in [*np.arange(sender.gain_db, ceiling, _TX_STEP_DB).tolist(), ceiling]:
        tried = _try(modem, short, tx_gain_db)
        yield Finding(f"tx gain {tx_gain_db:g} dB", "note", _describe(tried))
        if tried.overdrive or (tried.found and tried.found.ebn0_db < best_ebn0_db + _WORTHWHILE_DB):
            break
        if tried.found:
            best, best_ebn0_db = tried, tried.found.ebn0_db
    if best is None:
        advice = "add attenuation" if tried.overdrive else "check the cable, ports and frequency"
        yield Finding("gains", "FAILED", f"none up to a transmit gain of {tx_gain_db:g}: {advice}")
        return False
    _set(modem, best.tx_gain_db, best.rx_gain_db)
    yield Finding(
        "gains", "ok", f"--tx-gain-db {best.tx_gain_db:g} --rx-gain-db {best.rx_gain_db:g}"
    )
    return True


def _try(modem: FpgaModem | HostModem, link: Link, tx_gain_db: float) -> _Setting:
    """With the receive gain that gives the best level, or comes nearest."""
    listener = modem.ends["rx"]
    low, high = listener.gain_limits_db
    wanted = listener.gain_db - (tx_gain_db - modem.ends["tx"].gain_db)
    for _ in range(_RX_TRIES):
        _set(modem, tx_gain_db, min(max(round(wanted), low), high))
        received, found = glance(modem, link, _FRAMES)
        level = found.level_dbfs if found else _loudest_dbfs(received)
        wanted = listener.gain_db + min(_BEST_DBFS - level, _RX_STEP_DB)
        if abs(min(max(wanted, low), high) - listener.gain_db) <= _NEAR_DB:
            break
    return _Setting(tx_gain_db, listener.gain_db, level, found)


def _set(modem: FpgaModem | HostModem, tx_gain_db: float, rx_gain_db: float) -> None:
    with uhd_errors("set the gains"):
        modem.ends["rx"].set_gain(rx_gain_db)
        modem.ends["tx"].set_gain(tx_gain_db)


def _loudest_dbfs(samples: Ints) -> float:
    power = np.abs(to_complex(samples)) ** 2
    stretches = np.array_split(power, max(len(power) // _STRETCH_SAMPLES, 1))
    loud = np.quantile([stretch.mean() for stretch in stretches], 0.9)
    return float(10 * np.log10(max(loud, 1e-3) / 2**30))


def _describe(tried: _Setting) -> str:
    quality = f"Eb/N0 {tried.found.ebn0_db:.1f} dB" if tried.found else "no frame"
    parts = [f"rx gain {tried.rx_gain_db:g} dB", f"{tried.level_dbfs:.1f} dBFS", quality]
    return ", ".join(parts + ([tried.overdrive] if tried.overdrive else []))
