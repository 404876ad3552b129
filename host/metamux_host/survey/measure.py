"""What a radio does to the signal, measured from the frames that it carried."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from metamux_models.channels.radios import with_spur
from metamux_models.frame import SAMPLES_PER_CHIP, body_chips
from metamux_models.lib.arrays import Complexes, Ints
from metamux_models.phase_noise import Spectrum, band_powers
from metamux_models.quality import count_clipped
from metamux_models.settings import Link

from .fit import Fit
from .frames import Heard, hear, period
from .spectrum import measure_noise

_MOST_WHOLE_FRAMES = 16
_WORST_FIT = 0.05  # of the signal's power; such pilots were something else
_STRAY = 4  # times the usual error; such a frame met a gap or a burst of interference
_SIGMAS, _BY_CHANCE = 4, 1e-3
_RAPP_CUBIC = (10**0.1 - 1) / 2  # at 1 dB of compression
_FEWEST_BLIND_CHIPS = 1000
_PILED_UP = 2e-3  # of the samples at the very peak, where a signal that is not clipped has few


@dataclass(frozen=True)
class Survey:
    """A link's two radios together. A fault that does not stand out of the noise is None.

    frames: whose pilots were measured. intact: how many of those were decoded.
    whole_frames: how many were measured from end to end; with none, the pilots are all there is.
    ebn0_db: against the white noise alone, with no outer code.
    carrier_offset: in cycles a chip. clock_ppm: how fast the receiver's clock runs.
    image_db, tx_image_db: with the carriers equal the two are one, which counts as the receiver's.
    backoff_db: below 1 dB of compression, from the third-order distortion.
    clipped: the share of the samples that reached a converter's limit.
    dc_removal: the share a sample of a one-pole filter.
    ripple_db: of the gain across the band, from echoes or filters.
    unexplained_db: against the signal, errors that are none of these.
    silence_db: against the signal, what is heard between frames.
    smooth, spurs: the parts of `phase_noise`. A spur is an offset and each sideband's dBc.
    """

    frames: int
    intact: int
    whole_frames: int
    ebn0_db: float
    level_dbfs: float
    carrier_offset: float
    clock_ppm: float | None
    image_db: float | None
    tx_image_db: float | None
    backoff_db: float | None
    clipped: float
    dc_removal: float | None
    ripple_db: float
    unexplained_db: float
    silence_db: float
    smooth: Spectrum
    spurs: Spectrum

    @property
    def phase_noise(self) -> Spectrum:
        """For `Link.phase_noise`."""
        spectrum = self.smooth
        for offset, level in self.spurs:
            spectrum = with_spur(spectrum, offset, level)
        return spectrum

    def oscillator(self, chip_rate_hz: float) -> Spectrum:
        """In Hz and dBc/Hz, each of two equal oscillators that would give `phase_noise`."""
        drop = 10 * np.log10(2 * chip_rate_hz)
        return tuple(
            (offset * chip_rate_hz, float(min(level - drop, 0)))
            for offset, level in self.phase_noise
        )

    @property
    def phase_noise_deg(self) -> float:
        """RMS, over the offsets that were measured."""
        ends = np.array([self.smooth[0][0], self.smooth[-1][0]])
        return float(np.degrees(np.sqrt(2 * band_powers(self.phase_noise, ends)[0])))


def survey(link: Link, rails: Ints, sent: Sequence[bytes] = ()) -> Survey | None:
    """Measure the radios from 16-bit samples, two a chip. None if they hold no whole frame.

    The pilots give a first design. The frames that it decodes are ten times as long, and give the
    second. `sent` are a test burst's payloads, which serve as well even if none is decoded.
    """
    return survey_heard(hear(link, rails), sent)


def survey_heard(heard: Heard, sent: Sequence[bytes] = ()) -> Survey | None:
    pilots = _usual({start: heard.fit_pilots(start) for start in heard.starts})
    if not pilots:
        return None
    heard = heard._replace(starts=list(pilots))
    clock = _clock(heard, pilots)
    found = _summary(heard, list(pilots.values()), clock, is_whole=False)
    known = heard.decoded(heard.link)
    if len(known) < len(pilots):
        known |= heard.decoded(replace(heard.link, phase_noise=found.phase_noise))
    intact = len(known)
    if sent:
        known = heard.matched(sent) | known
    chosen = sorted(known)[:_MOST_WHOLE_FRAMES]
    whole = _usual({start: heard.fit_whole(start, known[start], clock or 0) for start in chosen})
    if len(whole) * period(heard.link) > len(pilots) * len(pilots[heard.starts[0]].model):
        clock = float(np.median([fit.clock for fit in whole.values()]))
        found = _summary(heard, list(whole.values()), clock, is_whole=True)
    return replace(found, intact=intact)


def _usual(fits: dict[int, Fit]) -> dict[int, Fit]:
    errors = {start: np.mean(fit.along**2) for start, fit in fits.items()}
    sound = [error for error in errors.values() if error < _WORST_FIT]
    limit = min(_STRAY * np.median(sound), _WORST_FIT) if sound else 0
    return {start: fit for start, fit in fits.items() if errors[start] < limit}


def _clock(heard: Heard, pilots: dict[int, Fit]) -> float | None:
    """The frames' spacing says more than their pilots do, if the two agree that it is no gap."""
    own = np.array([fit.clock for fit in pilots.values()])
    gaps = np.diff([start + fit.delay for start, fit in pilots.items()]) / period(heard.link)
    spaced = (gaps / np.maximum(np.rint(gaps), 1) - 1)[np.abs(gaps - np.rint(gaps)) < 0.01]
    doubt = max(_SIGMAS * own.std() / np.sqrt(len(own)), 100e-6 / np.sqrt(len(own)))
    if len(spaced) and abs(np.median(spaced) - own.mean()) < doubt + 0.1 * abs(own.mean()):
        return float(np.median(spaced))
    return float(own.mean()) if abs(own.mean()) > doubt else None


def _summary(heard: Heard, fits: list[Fit], clock: float | None, is_whole: bool) -> Survey:
    noise = measure_noise(fits, heard.loud_span(is_whole))
    fitted = [fit.image for fit in fits], [fit.tx_image for fit in fits]
    images = fitted if is_whole else _blind_images(heard, fits, noise.white)
    image, tx_image = (_clear(each, 10**-3.5) for each in images)
    cubic = _clear([fit.cubic.real for fit in fits], 3e-4)
    removal = _clear([fit.dc_removal for fit in fits], 1e-6)
    rails = heard.rails[max(heard.starts[0], 0) :]
    return Survey(
        frames=len(heard.starts),
        intact=0,
        whole_frames=len(fits) * is_whole,
        ebn0_db=-_decibels(noise.white),
        level_dbfs=_decibels(np.median([fit.power for fit in fits]) / 2**30),
        carrier_offset=float(
            np.median([fit.carrier for fit in fits]) * SAMPLES_PER_CHIP / 2 / np.pi
        ),
        clock_ppm=None if clock is None else 1e6 * clock,
        image_db=_decibels(image**2) if image else None,
        tx_image_db=_decibels(tx_image**2) if tx_image else None,
        backoff_db=_decibels(_RAPP_CUBIC / cubic) if cubic else None,
        clipped=_clipped(rails),
        dc_removal=removal,
        ripple_db=float(np.median([fit.ripple_db for fit in fits])),
        unexplained_db=_decibels(noise.unexplained),
        silence_db=_decibels(np.median([fit.silence for fit in fits])),
        smooth=noise.smooth,
        spurs=noise.spurs,
    )


def _clipped(rails: Ints) -> float:
    """At full scale, or at whatever level that was scaled to on the way."""
    peaks = np.abs(rails).max(axis=1)
    piled = float(np.mean(peaks > 0.995 * peaks.max()))
    return max(count_clipped(rails) / len(rails), piled * (piled > _PILED_UP))


def _blind_images(heard: Heard, fits: list[Fit], noise: float) -> tuple[list[complex], ...]:
    """Pilots are alike on both rails, and hide an image. Data is not, so its square averages to
    zero unless there is one. A notch on the main lobe leaves a fresh sample for every chip."""
    images: tuple[list[complex], list[complex]] = [], []
    if body_chips(heard.link) < _FEWEST_BLIND_CHIPS:
        return images
    for start, fit in zip(heard.starts, fits, strict=True):
        body, times = heard.body(start)
        body = body / np.sqrt(fit.power) - fit.dc
        steady = body * np.exp(-1j * (fit.carrier * times + fit.start_phase))
        for found, signal, turn in zip(images, (body, steady), (fit.carrier, 0), strict=True):
            notch = np.convolve([1, 0, -2 * np.cos(2 * turn), 0, 1], [1, 1])
            edges: Complexes = np.convolve(signal, notch, "valid")
            power = np.mean(np.abs(edges) ** 2)
            found.append(np.mean(edges**2) / 2 / max(power - noise * notch @ notch, power / 4))
    sizes = [abs(np.mean(each)) for each in images]
    if abs(np.median([fit.carrier for fit in fits])) * period(heard.link) < np.pi:  # they are one
        return images[int(np.argmax(sizes))], []
    return images


def _clear(values: Sequence[complex], least: float) -> float | None:
    """The size of the frames' mean, if it stands out of their scatter."""
    if len(values) < 3:
        return abs(values[0]) if values and abs(values[0]) > 30 * least else None
    size, doubt = abs(np.mean(values)), np.std(values, ddof=1) / np.sqrt(len(values))
    return float(size) if size > max(-stdtrit(len(values) - 1, _BY_CHANCE) * doubt, least) else None


def _decibels(power: float | np.floating) -> float:
    return float(10 * np.log10(max(power, 1e-12)))
