"""What `metamux doctor` finds out about a USRP."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Ints, to_complex
from metamux_models.quality import Quality, count_clipped, quality
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from ... import survey
from ...lib.files import PathLike, require_writable
from ..findings import Finding
from .burst import Burst
from .fpga import FpgaModem
from .graph import NoModemError
from .levels import GOOD_LEVELS_DBFS, set_levels
from .settings import Radios
from .sounding import sound
from .stock import HostModem
from .streams import disturbances

_OVERLAPS = (8, 16, 32, 48, 64, 96, 128, 160, 192)
_FRAMES = 4
# Above the floor for any detector: what this receiver needs for a BER of 1e-5, and a little more.
_MARGIN_DB = 5
_WORST_DC_DB = -50
_QUIET_SAMPLES = 1 << 13  # for the DC, after as many for the receiver to settle
_SEED = 1
_WRITERS = survey.save_table, survey.plot
_UNMEASURED = "nothing, since no frame was found to measure the phase noise by"


def check_usrp(
    link: Link,
    *,
    max_tx_gain_db: float | None = None,
    save_radio: PathLike | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
    **radios: Any,
) -> Iterator[Finding]:
    """Test the FPGA and, given a frequency and a gain, the radio path with K up to `link`'s.

    max_tx_gain_db: first find the best gains, with a transmit gain of no more than this.
    save_radio, plot: files for the phase noise that is measured, as a table and as a figure.
    `radios` are the arguments of `Radios`.
    """
    settings = Radios.of(**radios)
    if max_tx_gain_db is not None:
        settings = replace(settings, tx_gain_db=settings.tx_gain_db or 0.0)
        if not (settings.tx_gain_db or 0) <= max_tx_gain_db < math.inf:
            raise SettingsError(
                f"max_tx_gain_db must be finite and at least {settings.tx_gain_db:g}, the gain to "
                f"start from, not {max_tx_gain_db:g}"
            )
    outputs = [
        (write, path) for write, path in zip(_WRITERS, (save_radio, plot), strict=True) if path
    ]
    if outputs or max_tx_gain_db is not None:
        settings.require_transmit_settings()
    for _, path in outputs:
        require_writable(path, overwrite)
    modem: FpgaModem | HostModem | None = None
    try:
        modem = FpgaModem(settings)
    except NoModemError as error:
        yield Finding("image", "note", f"{error.reason}, so the host runs the modem")
    if isinstance(modem, FpgaModem):
        built = modem.built
        is_named = isinstance(link.pulse, str)
        overlap = min(link.overlap, built.max_overlap) if is_named else link.overlap
        link = replace(
            built,
            overlap=overlap,
            pulse=link.pulse,
            frame_bytes=link.frame_bytes,
            phase_noise=link.phase_noise,
        )
        detail = f"{built.decoder}, {built.particles} particles, K up to {built.max_overlap}"
        yield Finding("image", "ok", f"metamux: {detail}")
        yield _self_test(modem, link)
    if not settings.may_transmit:
        yield Finding("radio", "note", "not tested: that needs --frequency-hz and --tx-gain-db")
        return
    if isinstance(modem, FpgaModem):
        modem.tune(monitor=True)
    modem = modem or HostModem(settings)
    chip_rate_hz = modem.ends["rx"].plan.modem_hz / SAMPLES_PER_CHIP
    ports = " to ".join(end.antenna for end in modem.ends.values())
    yield Finding("radio", "ok", f"{ports}, at {chip_rate_hz / 1e6:.7g} Mchip/s")
    yield from (Finding("radio", "note", note) for end in modem.ends.values() for note in end.notes)
    if max_tx_gain_db is not None and not (yield from set_levels(modem, link, max_tx_gain_db)):
        return
    sounding = sound(modem, link)
    yield from (Finding("receiver", "note", note) for note in sounding.notes)
    link, found = sounding.link, sounding.survey
    if found and not found.intact:  # then no design could prove itself, but may at a smaller K
        link = replace(link, phase_noise=link.phase_noise or found.phase_noise)
    yield from _check_path(modem, link, chip_rate_hz)
    if found:
        for subject, detail in survey.report(link, found, chip_rate_hz):
            yield Finding(subject, "note", detail)
    for write, path in outputs:
        if found:
            write(found, chip_rate_hz, path, overwrite)
        yield Finding("wrote", "ok" if found else "FAILED", str(path) if found else _UNMEASURED)


def _self_test(modem: FpgaModem, link: Link) -> Finding:
    """Loopback inside the FPGA, with noise enough to cause errors, must equal the golden model."""
    burst = Burst(modem.load(link), _FRAMES, _SEED, round(floor_ebn0_db(link.taps, 1e-3)))
    counts, model = modem.run(burst)[0], burst.tally(burst.samples())
    missed_bits = counts.bits - model.bits  # of which half count as wrong
    found, expected = counts.bit_errors, model.bit_errors + missed_bits // 2
    detail = f"{found} bit errors at {burst.ebn0_db} dB, where the golden model has {expected}"
    return Finding("self-test", "ok" if found == expected else "FAILED", detail)


@dataclass(frozen=True)
class _Trial:
    good_frames: int
    quality: Quality | None
    needed_db: float
    received: Ints
    burst: Burst

    @property
    def works(self) -> bool:
        has_margin = self.quality is not None and self.quality.ebn0_db >= self.needed_db
        return has_margin and self.good_frames == _FRAMES


def _check_path(modem: FpgaModem | HostModem, link: Link, chip_rate_hz: float) -> Iterator[Finding]:
    """Phase noise and distortion hurt long pulses more, so each K is tried and not predicted."""
    quiet = to_complex(modem.record(2 * _QUIET_SAMPLES)[_QUIET_SAMPLES:])
    shorter = [k for k in _OVERLAPS if k < link.overlap and isinstance(link.pulse, str)]
    largest = None
    for overlap in [*shorter, link.overlap]:
        trial = _try(modem, replace(link, overlap=overlap))
        if largest is None:
            yield from _signal_findings(trial, dc=abs(quiet.mean()))
        detail = f"{trial.good_frames} of {_FRAMES} frames good"
        if trial.good_frames < _FRAMES:  # the residual error of a failed frame reads too low
            burst = trial.burst
            cause = survey.likely_cause(burst.link, trial.received, chip_rate_hz, burst.sent())
            detail += f"; {cause}" if cause else ""
        elif trial.quality:
            detail += (
                f", residual error {trial.quality.error_db:.1f} dB, as at an Eb/N0 of "
                f"{trial.quality.ebn0_db:.1f} dB; it needs {trial.needed_db:.1f}"
            )
        yield Finding(f"K = {overlap}", "ok" if trial.works else "note", detail)
        if not trial.works:
            break
        largest = overlap
    if largest is None:
        yield Finding("largest K", "FAILED", "none: check the cable, the gains and the reference")
    else:
        yield Finding("largest K", "ok", f"{largest}, of those tried")


def _try(modem: FpgaModem | HostModem, link: Link) -> _Trial:
    burst = Burst(modem.load(link), _FRAMES, _SEED)
    modem.events.clear()
    received = modem.run(burst)[1]
    if events := disturbances(modem.events):
        raise MetamuxError(f"the stream had {events}: try a lower --chip-rate-hz")
    assert received is not None
    frames = burst.decode(received)
    qualities = [quality(burst.link, frame) for frame in frames]
    return _Trial(
        good_frames=sum(frame.crc_ok for frame in frames),
        quality=Quality(*np.mean(qualities, axis=0)) if frames else None,
        needed_db=floor_ebn0_db(link.taps) + _MARGIN_DB,
        received=received,
        burst=burst,
    )


def _signal_findings(trial: _Trial, dc: float) -> Iterator[Finding]:
    dc_dbfs = _dbfs(dc)
    if trial.quality is None:
        peak = _dbfs(np.abs(to_complex(trial.received)).max(initial=0))
        yield Finding("level", "FAILED", f"no frame found; the peak was {peak:.1f} dBFS")
        yield Finding("DC", "note", f"{dc_dbfs:.1f} dBFS")
    else:
        level, (low, high) = trial.quality.level_dbfs, GOOD_LEVELS_DBFS
        advice = "" if low <= level <= high else f": set the gains for {low} to {high}"
        yield Finding("level", "note" if advice else "ok", f"{level:.1f} dBFS{advice}")
        is_low = round(dc_dbfs - level) <= _WORST_DC_DB
        yield Finding("DC", "ok" if is_low else "note", f"{dc_dbfs - level:.1f} dB of the signal")
        yield Finding("carrier", "ok", f"{trial.quality.carrier_offset:+.5f} cycles a chip off")
    clipped = count_clipped(trial.received)
    advice = ": lower the gains" if clipped else ""
    yield Finding("clipping", "FAILED" if clipped else "ok", f"{clipped} samples{advice}")


def _dbfs(amplitude: float) -> float:
    return float(20 * np.log10(max(amplitude, 1e-3) / 32768))
