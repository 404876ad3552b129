"""Naming why a link fails: each measured fault is tried alone on the golden model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from metamux_models.channels.radios import CHIP_RATE_HZ
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from .advice import describe_offset, describe_phase_noise
from .frames import decode, hear, shifted
from .measure import Survey, survey_heard
from .rehearsal import lost_share, needed_ebn0_db

# How much more noise a sent bit may have than on the bare link, by the outer code's rate.
CODING_GAINS_DB = {"1/2": 9.8, "3/5": 8.0, "3/4": 6.8, "9/10": 4.1}

_HEALTHY_MARGIN_DB = 2
_TELLING_LOSS = 0.25
_TELLING_RIPPLE_DB = 4
_TELLING_CLIPS = 5e-5
_QUIETER_DB = 4
_IN_BAND = 0.3  # cycles a chip
_SLIGHT_CARRIER, _SLIGHT_CLOCK_PPM = 0.005, 5


class _Suspect(NamedTuple):
    words: str
    faults: dict[str, Any]


def likely_cause(
    link: Link,
    rails: Ints,
    chip_rate_hz: float | None = None,
    sent: Sequence[bytes] = (),
    *,
    coding_gain_db: float = 0,
    moved: float = 0,
) -> str | None:
    """Why the link's receiver loses these frames, or None if it loses none.

    `coding_gain_db` is how much more noise than the bare link an outer code bears. `moved` is the
    carrier offset, in cycles a chip, that was taken out of `rails`: a radio's image and its DC
    removal lie about its own centre, and not about the signal's.
    """
    heard = hear(link, rails)
    frames = decode(link, heard.rails)
    if heard.starts and sum(frame.crc_ok for frame in frames) >= len(heard.starts):
        return None
    if not any(frame.header_ok for frame in frames):
        mirrored = decode(link, np.ascontiguousarray(heard.centred[:, ::-1]))
        if any(frame.crc_ok for frame in mirrored):
            return "likely cause: the spectrum is mirrored, as when I and Q are swapped"
    moved = moved if abs(moved) < _IN_BAND else 0
    found = survey_heard(heard._replace(samples=shifted(heard.samples, moved)), sent)
    if found is None:
        what = "the pilots are not this link's" if heard.starts else "no whole frame was found"
        return f"likely cause: {what}; check the signal's level, the pulse, K and the sample rate"
    return _explain(link, found, chip_rate_hz, coding_gain_db, moved)


def _explain(
    link: Link, found: Survey, chip_rate_hz: float | None, coding_gain_db: float, moved: float
) -> str:
    needed_db = needed_ebn0_db(link) - coding_gain_db
    is_noisy = found.ebn0_db < needed_db
    # What the fit has no term for spoils its other figures, so it is named alone.
    if found.clipped > _TELLING_CLIPS:
        clips = f"{found.clipped:.2%} of the samples clip"
        return f"likely cause: compression: {clips}, so lower the gain"
    phase_db = 20 * np.log10(np.radians(found.phase_noise_deg))
    is_strange = found.unexplained_db > max(-min(found.ebn0_db, needed_db), phase_db - 8)
    if is_strange or (is_noisy and found.silence_db < -found.ebn0_db - _QUIETER_DB):
        what = "distortion or a long echo"
        if found.silence_db > found.unexplained_db - _QUIETER_DB and is_strange:
            what = "interference"
        below_db = min(-found.unexplained_db, found.ebn0_db)
        return f"likely cause: {what}, {below_db:.0f} dB below the signal"
    is_all_noise = is_noisy and coding_gain_db
    causes = [] if is_all_noise else _culprits(link, found, chip_rate_hz, is_noisy, moved)
    level = f"Eb/N0 is {found.ebn0_db:.1f} dB{' a sent bit' * bool(coding_gain_db)}"
    if is_noisy:
        noise = f"noise: {level}, and this link needs about {needed_db:.1f}"
        return f"likely cause: {'; also '.join([noise, *causes])}"
    if not causes:
        return (
            "likely cause: not clock, carrier, phase noise, image, compression, DC removal or "
            "noise; look for lost samples, bursts of interference, or another frame size"
        )
    return f"likely cause: {'; also '.join(causes)} (against white noise alone, {level})"


def _culprits(
    link: Link, found: Survey, chip_rate_hz: float | None, is_noisy: bool, moved: float
) -> list[str]:
    """Those that alone break the link, worst first; or else the one that costs it most."""
    needed_db = needed_ebn0_db(link)
    healthy_db = max(found.ebn0_db, needed_db + _HEALTHY_MARGIN_DB)
    suspects = list(_suspects(link, found, chip_rate_hz, healthy_db, moved))
    for ebn0_db in [healthy_db] if is_noisy else [healthy_db, needed_db]:
        usual = lost_share(link, ebn0_db, {})
        losses = [(lost_share(link, ebn0_db, each.faults) - usual, each.words) for each in suspects]
        losses.sort(key=lambda loss: -loss[0])
        if culprits := [words for loss, words in losses if loss >= _TELLING_LOSS]:
            return culprits if ebn0_db == healthy_db else culprits[:1]
    return []


def _suspects(
    link: Link, found: Survey, chip_rate_hz: float | None, healthy_db: float, moved: float
) -> Iterator[_Suspect]:
    carrier = {"carrier_offset": found.carrier_offset, "moved": moved}
    if abs(found.carrier_offset - moved) > _SLIGHT_CARRIER:
        offset = describe_offset(found.carrier_offset, chip_rate_hz)
        share = f"{abs(found.carrier_offset):.1%} of the chip rate"
        yield _Suspect(f"carrier: it is {offset} off, {share}, so retune", carrier)
        if lost_share(link, healthy_db, carrier, bursts=1) >= _TELLING_LOSS:
            carrier = {}
    if found.clock_ppm is not None and abs(found.clock_ppm) > _SLIGHT_CLOCK_PPM:
        words = f"clock: the sample clocks are {found.clock_ppm:+.0f} ppm apart"
        yield _Suspect(f"{words}, so share a reference", {"clock_ppm": found.clock_ppm})
    if found.backoff_db is not None:
        words = f"compression: an amplifier is {found.backoff_db:.0f} dB below its 1 dB point"
        yield _Suspect(f"{words}, so lower the gain", {"backoff_db": found.backoff_db})
    images = {"image_db": found.image_db, "tx_image_db": found.tx_image_db}
    if levels := [level for level in images.values() if level is not None]:
        words = f"image: it is at {max(levels):.0f} dBc, so offset the LO or calibrate I and Q"
        yield _Suspect(words, images | carrier)
    if found.dc_removal is not None:
        words = f"DC removal: a filter takes {found.dc_removal:.1e} a sample out of the signal"
        advice = "so turn it off or offset the carrier"
        yield _Suspect(f"{words}, {advice}", {"dc_removal": found.dc_removal} | carrier)
    if found.ripple_db > _TELLING_RIPPLE_DB and found.ebn0_db >= needed_ebn0_db(link):
        ratio = 10 ** (found.ripple_db / 20)
        echo = {"echo_db": 20 * np.log10((ratio - 1) / (ratio + 1)), "echo_delay": 1.5}
        yield _Suspect(f"an echo or a filter: {found.ripple_db:.0f} dB of ripple in the band", echo)
    # What lay under the white noise was not seen, and must not count once that is lowered.
    hidden_db, floor_db = healthy_db - found.ebn0_db, -found.ebn0_db - 6
    smooth = tuple((at, level - hidden_db * (level < floor_db)) for at, level in found.smooth)
    words = describe_phase_noise(found, chip_rate_hz).replace("phase noise of", "phase noise:")
    radio = {"radio": replace(found, smooth=smooth).oscillator(CHIP_RATE_HZ)}
    yield _Suspect(f"{words}, so lower K or raise the chip rate", radio)
