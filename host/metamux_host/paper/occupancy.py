"""The occupied bandwidth of a recording."""

from metamux_models.errors import MetamuxError
from metamux_models.theory.bandwidth import Bandwidths, bandwidths, signal_spectrum

from ..lib.files import PathLike
from ..recordings.reader import Recording

_FEWEST_BINS, _MOST_BINS = 1 << 8, 1 << 16
_SAMPLES_PER_BIN = 64  # more averaging steadies the sidelobes, more bins sharpen the main lobe


def measure_bandwidth(
    recording: PathLike, *, format: str | None = None, sample_rate_hz: float | None = None
) -> Bandwidths:
    """A recording's bandwidths in Hz. This is `metamux bandwidth FILE`."""
    opened = Recording(recording, format=format, sample_rate_hz=sample_rate_hz)
    if opened.sample_rate_hz is None:
        raise MetamuxError(f"{recording} does not say its sample rate: give --sample-rate-hz")
    if not opened.verify():
        raise MetamuxError(f"{recording}: the samples do not match their checksum")
    bins = min(
        max(1 << (opened.samples // _SAMPLES_PER_BIN).bit_length(), _FEWEST_BINS), _MOST_BINS
    )
    spectrum = signal_spectrum(opened.blocks(), bins)
    if opened.flaws:
        raise MetamuxError(f"{recording}: {opened.flaws[0]}")
    return bandwidths(spectrum, opened.sample_rate_hz)
