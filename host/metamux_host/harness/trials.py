"""A trial is what was sent and what arrived. Any backend can run it, and a file can hold it."""

import json
import zipfile
import zlib
from dataclasses import asdict, dataclass

import numpy as np

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Bits, Floats, Ints
from metamux_models.lib.fixed import saturate
from metamux_models.settings import Link

from ..devices.backends import Backend
from ..lib.files import PathLike, atomic_output
from ..lib.stored import UnknownSettingError, from_stored, require_format
from .counts import Counts
from .scoring import score_frames

FORMAT = "metamux-trial"
FORMAT_VERSION = 1
MAX_TRIAL_BYTES = 64 << 20


@dataclass(frozen=True)
class Trial:
    """One frame on the ideal channel, or a burst of the whole modem's frames.

    sent: chips, or a row of payload bytes for each frame.
    samples: what came out of the channel.
    rms: for chips, the RMS of the modulator that made the samples.
    start: for frames, the time at which the first one arrived. It is for scoring only.
    """

    link: Link
    sent: Bits
    samples: Ints | Floats
    rms: float | None = None
    start: float | None = None

    def run(self, backend: Backend) -> tuple[Bits, Counts]:
        """What the backend makes of the samples, in the shape of `sent`, and the counts."""
        if self.start is None:
            chips = backend.decode(self._samples_for(backend))
            return chips, Counts.of_frames([np.count_nonzero(chips != self.sent)], self.sent.size)
        receiver = backend.receiver()
        frames = [*receiver.push(self.samples), *receiver.flush()]
        return score_frames(self.link, self.sent, frames, self.start)

    def _samples_for(self, backend: Backend) -> Ints | Floats:
        if self.rms is None or self.rms == backend.rms:
            return self.samples
        scaled = self.samples * (backend.rms / self.rms)
        if backend.name == "float":
            return scaled
        return saturate(np.rint(scaled).astype(np.int64), self.link.sample_bits)


def save_trial(path: PathLike, trial: Trial, origin: dict[str, object]) -> None:
    """Write a NumPy archive of `sent`, `samples` and a JSON `header`."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "link": asdict(trial.link),
        "rms": trial.rms,
        "start": trial.start,
        "origin": origin,
    }
    with atomic_output(path, overwrite=True) as draft:
        np.savez_compressed(
            draft, header=json.dumps(header), sent=trial.sent, samples=trial.samples
        )


def load_trial(path: PathLike) -> tuple[Trial, dict[str, object]]:
    """A trial, and where it came from."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TRIAL_BYTES:
                raise ValueError(f"it holds over {MAX_TRIAL_BYTES >> 20} MiB")
        with np.load(path) as arrays:
            header = json.loads(arrays["header"].item())
            require_format(path, header, FORMAT, FORMAT_VERSION)
            link = from_stored(Link, "link", header["link"])
            trial = Trial(link, arrays["sent"], arrays["samples"], header["rms"], header["start"])
        _check_shapes(trial)
        return trial, dict(header["origin"])
    except UnknownSettingError as error:
        raise error.named(path) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise MetamuxError(f"{path} is not a frame from ber --keep-failed: {error}") from None


def _check_shapes(trial: Trial) -> None:
    link, sent, samples = trial.link, trial.sent, trial.samples
    if trial.start is None:
        fits = sent.shape[1:] == (2,) and samples.shape == (len(sent) + link.overlap - 1, 2)
    else:
        fits = sent.shape[1:] == (link.frame_bytes,) and samples.shape[1:] == (2,)
    if not fits or sent.dtype != np.uint8 or not np.isfinite(samples).all():
        raise ValueError("its arrays do not fit its link")
