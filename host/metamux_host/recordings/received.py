"""Frames become a file, and an account of what is wrong with it."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from types import TracebackType

import numpy as np

from metamux_models.errors import MetamuxError
from metamux_models.frame import FLUSH_CHIPS, SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.quality import Quality, quality

from ..lib.files import PathLike, atomic_output
from .assembly import Assembly, State
from .framing import Framing
from .source import Source
from .tags import file_digest, frame_tag
from .tuning import Tuning


@dataclass(frozen=True)
class Received:
    """What `receive_file` wrote. Frame n holds the file's bytes from n * frame_bytes on.

    damaged, missing: runs of frames that were written as decoded, and as zeros.
    flaws: all else that is wrong with the recording.
    notes: what was assumed or undone.
    quality: the mean over all frames found, at the recording's own level and carrier.
    clipped: samples within frames that reached full scale.
    left_out: bytes of missing frames that were not written, since there were too many. The
        frames after them then stand that much earlier.
    cause: why frames are damaged, as far as their samples tell.
    """

    file_bytes: int
    frame_bytes: int
    frames: int
    damaged: list[range]
    missing: list[range]
    flaws: list[str]
    notes: list[str]
    quality: Quality
    clipped: int
    left_out: int = 0
    cause: str | None = None

    @property
    def ok(self) -> bool:
        return not (self.damaged or self.missing or self.flaws)

    @property
    def intact(self) -> int:
        return self.frames - sum(map(len, self.damaged + self.missing))

    @property
    def summary(self) -> str:
        return f"{self.intact} of {self.frames} frames intact"


class Reception:
    """Gathers frames in a temporary file: they may come in any order, and the output be a pipe."""

    def __init__(self, source: Source, modem: Framing, tuning: Tuning) -> None:
        self._source, self._modem, self._tuning = source, modem, tuning
        self._period = SAMPLES_PER_CHIP * air_chips(modem.link) * modem.air_frames
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        first = source.fields.get("first_sequence", 0)
        self.assembly = Assembly(self._file, modem.frame_bytes, self._period, first)
        self._totals, self._found, self._clipped = np.zeros(len(Quality._fields)), 0, 0
        self._latest_start = 0

    def __enter__(self) -> "Reception":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._file.close()

    def add(self, frame: Frame) -> Quality:
        """Returns the frame's quality as it was in the recording."""
        self.assembly.add(frame)
        tuning, tuned = self._tuning, quality(self._modem.link, frame)
        heard = tuned._replace(
            carrier_offset=tuned.carrier_offset + tuning.true_carrier,
            level_dbfs=tuned.level_dbfs - float(20 * np.log10(tuning.gain)),
        )
        self._totals += heard
        self._found, self._clipped = self._found + 1, self._clipped + frame.clipped
        self._latest_start = frame.start
        return heard

    def write(self, out: PathLike, overwrite: bool, samples: int | None) -> Received:
        """`samples`: how many the receiver was given, if that is known."""
        if not self._found:
            raise MetamuxError("no frame was found")
        assembly, source = self.assembly, self._source
        # A byte for each sample is nine times what frames carry, and less than any format takes.
        most = max(samples or 0, assembly.span, self._found * self._period)
        length = assembly.finish(source.fields.get("file_bytes"), most)
        # The RTL counts samples in 32 bits.
        rest = self._period if samples is None else (samples - self._latest_start) % (1 << 32)
        flaws = [*source.flaws, *self._flaws(rest < self._period - 2 * FLUSH_CHIPS)]
        with atomic_output(out, overwrite) as draft, draft.open("wb") as file:
            written = assembly.copy(file, with_gaps=length <= most)
        if written < length:
            flaws.append(
                f"{length - written} bytes of missing frames are left out, and not written as "
                "zeros: that is more than the recording accounts for"
            )
        return Received(
            file_bytes=written,
            frame_bytes=self._modem.frame_bytes,
            frames=len(assembly.states),
            damaged=assembly.runs(State.HEADERLESS, State.DAMAGED),
            missing=assembly.runs(State.MISSING),
            flaws=list(dict.fromkeys(flaws)),
            notes=list(dict.fromkeys(source.notes)),
            quality=Quality(*(self._totals / self._found).tolist()),
            clipped=self._clipped,
            left_out=length - written,
            cause=self._lost_samples(),
        )

    def _lost_samples(self) -> str | None:
        """The cause, if every damaged frame lies where the recording is too short."""
        states, shortfalls = self.assembly.states, self.assembly.shortfalls
        unexplained = bytearray(states)
        for run, _ in shortfalls:
            unexplained[run.start : run.stop] = bytes(len(run))
        guilty = [
            (run, samples)
            for run, samples in shortfalls
            if set(states[run.start : run.stop]) - {State.INTACT}
        ]
        if not guilty or State.DAMAGED in unexplained or State.HEADERLESS in unexplained:
            return None
        lost = round(self._tuning.step * sum(samples for _, samples in guilty))
        places = f"{len(guilty)} places" if guilty[1:] else "one place"
        return (
            f"likely cause: about {lost} samples are missing, in {places} from frame "
            f"{guilty[0][0].start} on, as when a recorder overflows"
        )

    def _flaws(self, is_cut: bool) -> Iterator[str]:
        """`is_cut`: the samples end inside a frame, which is harmless if a loop gave it before."""
        assembly = self.assembly
        if not self._source.verify():
            yield "the checksum is wrong: the samples are not those of core:sha512"
        if assembly.is_whole:
            if self._is_mixed():
                yield "its frames come from more than one file: the output is a mixture of them"
        elif is_cut and min(assembly.states) < State.INTACT:
            yield "the recording is truncated: it ends inside a frame"
        elif State.INTACT not in assembly.states:
            yield "no frame is intact: check the signal's quality, --frame-bytes and --pulse"
        elif assembly.length is None or assembly.states[-1] == State.MISSING:
            yield "the file's end did not come: the recording is truncated, or damaged there"

    def _is_mixed(self) -> bool:
        assembly, modem = self.assembly, self._modem
        if not (assembly.last_tag or any(assembly.tags)):
            return False
        digest, final = file_digest(self._file), len(assembly.states) - 1
        last_bits = modem.tag_bits((assembly.length or 0) - final * modem.frame_bytes, True)
        bits = modem.tag_bits(modem.frame_bytes, False)
        return assembly.last_tag != frame_tag(digest, final, last_bits) or any(
            assembly.tags[index] != frame_tag(digest, index, bits) for index in range(final)
        )
