"""Choosing the receiver's design from the signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from .frames import Heard, as_samples, decode, hear
from .measure import Survey, survey_heard
from .rehearsal import needed_ebn0_db

# Where both designs decode all, noise is added until this much is left over the link's need.
_TEST_MARGINS_DB = (6, 4.5, 3, 1.5, 0, -1)
_QUIET_DB = 18  # phase noise so far under the noise that the link bears needs no design
_HARMFUL_DB = 8  # and from here up it does


class Advice(NamedTuple):
    """link: to receive with. It differs from the given one in `phase_noise` alone, if at all."""

    link: Link
    sentence: str
    survey: Survey | None


def design_for(
    link: Link, rails: Ints, chip_rate_hz: float | None = None, sent: Sequence[bytes] = ()
) -> Advice:
    """Design the receiver for the radios that these samples came through.

    The given design stays unless the new one does better on the samples themselves.
    """
    heard = hear(link, rails)
    found = survey_heard(heard, sent)
    kept = "the default design" if link.phase_noise is None else "the given design"
    if found is None:
        return Advice(link, f"found no whole frame to measure the radios by, so kept {kept}", None)
    designed = replace(link, phase_noise=found.phase_noise)
    frames = f"{found.frames} frame{'s' * (found.frames > 1)}"
    measured = f"measured {describe_phase_noise(found, chip_rate_hz)} in {frames}"
    if not _is_quiet(link, found) and _is_better(heard, found, designed):
        return Advice(designed, f"{measured}, and designed the receiver's filter for it", found)
    reason = "which does as well" if found.intact else "since none decodes a frame"
    return Advice(link, f"{measured}, and kept {kept}, {reason}", found)


def describe_phase_noise(found: Survey, chip_rate_hz: float | None) -> str:
    lowest = describe_offset(found.smooth[0][0], chip_rate_hz)
    spurs = [f"{dbc:.0f} dBc at {describe_offset(at, chip_rate_hz)}" for at, dbc in found.spurs]
    listed = f" (spurs: {', '.join(spurs)})" if spurs else ""
    return f"phase noise of {found.phase_noise_deg:.2f} degrees RMS above {lowest}{listed}"


def describe_offset(offset: float, chip_rate_hz: float | None) -> str:
    if chip_rate_hz is None:
        return f"{offset:.2g} cycles a chip"
    hertz = offset * chip_rate_hz
    unit, name = next(u for u in ((1e6, "MHz"), (1e3, "kHz"), (1, "Hz")) if abs(hertz) >= u[0] - 1)
    return f"{hertz / unit:.3g} {name}"


def _is_quiet(link: Link, found: Survey) -> bool:
    faults = found.image_db, found.tx_image_db, found.backoff_db, found.dc_removal
    is_clean = found.intact == found.frames and not any(faults)
    return is_clean and _phase_margin_db(link, found) > _QUIET_DB


def _phase_margin_db(link: Link, found: Survey) -> float:
    return float(-20 * np.log10(np.radians(found.phase_noise_deg)) - needed_ebn0_db(link))


def _is_better(heard: Heard, found: Survey, designed: Link) -> bool:
    """By the frames as they are or, if that is a draw, by how they bear more noise."""

    def score(link: Link, rails: Ints) -> tuple[int, int]:
        frames = decode(link, rails)
        return sum(frame.crc_ok for frame in frames), sum(frame.header_ok for frame in frames)

    old, new = (score(link, heard.centred) for link in (heard.link, designed))
    if old[0] != new[0] or not new[0]:
        return new > old or (new == old and _phase_margin_db(designed, found) < _HARMFUL_DB)
    power, lead = 2**30 * 10 ** (found.level_dbfs / 10), 0
    noise = np.random.default_rng(1).standard_normal(heard.centred.shape)
    for margin in _TEST_MARGINS_DB:
        added = 10 ** (-(needed_ebn0_db(designed) + margin) / 10) - 10 ** (-found.ebn0_db / 10)
        if added > 0:
            rails = as_samples(heard.centred + np.sqrt(power * added / 2) * noise)
            lead += score(designed, rails)[0] - score(heard.link, rails)[0]
    return lead > 1  # one frame may be chance
