"""Bringing a recording to the rate, level and orientation that the receiver takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from metamux_models.channels.resampler import Resampler
from metamux_models.errors import MetamuxError
from metamux_models.frame import SAMPLES_PER_CHIP, Frame
from metamux_models.lib.arrays import Ints, to_rails
from metamux_models.lib.fixed import saturate
from metamux_models.transmit.interpolator import ROLL_OFF

from .reader import FULL_SCALE, Recording

CHIP_RATE_HZ = 1e6
MAX_SAMPLES_PER_CHIP = 256
_GOOD_DBFS, _BEST_DBFS = (-30, -9), -18
# The receiver ignores a frame whose guard began before the stream did.
_LEAD_IN = 256


@dataclass(frozen=True)
class Tuning:
    """step: the recording's samples for each of the receiver's.
    mirrored: I and Q are swapped or, which the receiver cannot tell from that, Q is negated.
    """

    step: float
    gain: float
    mirrored: bool

    def frames(self, recording: Recording, receiver: Any) -> Iterator[tuple[int, list[Frame]]]:
        """After each block: how many samples have been read, and the frames that they finished."""
        resampler, read = Resampler(0, self.step), 0
        receiver.push(np.zeros((_LEAD_IN, 2), np.int64))
        for block in chain(recording.blocks(), [np.zeros(resampler.reach + 1, np.complex128)]):
            read += len(block)
            rails = to_rails(block if self.step == 1 else resampler.push(block))
            yield read, receiver.push(self._quantized(rails[:, ::-1] if self.mirrored else rails))
        yield read, receiver.flush()

    def samples_after(self, recording: Recording, frame: Frame) -> int:
        """The receiver's samples from a frame's start to the end, as its 32-bit count has it."""
        return (_LEAD_IN + round(recording.samples / self.step) - frame.start) % (1 << 32)

    def _quantized(self, rails: np.ndarray) -> Ints:
        limit = FULL_SCALE / self.gain  # first, so that nothing overflows
        return saturate(np.rint(np.clip(rails, -limit, limit) * self.gain).astype(np.int64), 16)


def tune(
    recording: Recording, chip_rate_hz: float | None, period: int, receiver: Callable[[], Any]
) -> Tuning:
    """Try what the recording leaves open side by side, until one way gives an intact header.

    `period` is a frame's length in the receiver's samples. What is assumed joins the recording's
    notes.
    """
    steps = _steps(recording, chip_rate_hz)
    gain = _gain(recording, round(period * steps[0] / 2))
    tunings = [Tuning(step, gain, mirrored) for step in steps for mirrored in (False, True)]
    chosen = _first_to_decode(tunings, recording, receiver)
    if chosen.mirrored:
        recording.notes.append("I and Q are swapped or conjugated; this was undone")
    if chosen.step != steps[0]:
        recording.notes.append("its sample rate fits no frame, so it was taken as two a chip")
    if gain != 1:
        recording.notes.append(f"it was scaled by {20 * np.log10(gain):+.0f} dB for the receiver")
    return chosen


def _first_to_decode(
    tunings: list[Tuning], recording: Recording, receiver: Callable[[], Any]
) -> Tuning:
    detected = []
    trials = [tuning.frames(recording, receiver()) for tuning in tunings]
    for results in zip(*trials, strict=True):
        for tuning, (_, frames) in zip(tunings, results, strict=True):
            if any(frame.header_ok for frame in frames):
                return tuning
            if frames and not tuning.mirrored and tuning not in detected:
                detected.append(tuning)
    if not detected:
        raise MetamuxError(
            "no frame was found; check --overlap, --pulse, --format and --sample-rate-hz"
        )
    return min(detected, key=tunings.index)


def _steps(recording: Recording, chip_rate_hz: float | None) -> list[float]:
    """The step that the rates give and, unless the user named the chip rate, a step of one."""
    if recording.sample_rate_hz is None:
        return [1.0]
    fallback = [] if chip_rate_hz else [1.0]
    chip_rate_hz = chip_rate_hz or recording.metadata.ours.get("chip_rate_hz", CHIP_RATE_HZ)
    per_chip = recording.sample_rate_hz / chip_rate_hz
    if 1 + ROLL_OFF <= per_chip <= MAX_SAMPLES_PER_CHIP:
        return list(dict.fromkeys([per_chip / SAMPLES_PER_CHIP, *fallback]))
    limits = f"the receiver needs {1 + ROLL_OFF} to {MAX_SAMPLES_PER_CHIP}"
    cause = f"{recording.sample_rate_hz:g} samples/s is {per_chip:.4g} a chip, and {limits}"
    if not fallback:
        raise MetamuxError(cause)
    recording.notes.append(f"{cause}, so it was taken as two")
    return fallback


def _gain(recording: Recording, window: int) -> float:
    """A power of two that brings the loudest stretch into range; 1 if it is there already.

    A stretch's level is its median magnitude, which a short overload does not move.
    """
    level, has_i, has_q = 0.0, False, False
    for block in recording.blocks():
        has_i, has_q = has_i or bool(block.real.any()), has_q or bool(block.imag.any())
        for stretch in np.array_split(block, max(len(block) // window, 1)):
            level = max(level, float(np.median(np.abs(stretch[:: len(stretch) // 256 + 1]))))
    if has_i != has_q:
        raise MetamuxError("the samples are real-valued, and the modem needs both I and Q")
    if not 1e-100 < level < 1e100:
        return 1.0
    # The median magnitude of a complex Gaussian signal is sqrt(ln 2) of its RMS.
    level_dbfs = 20 * np.log10(level / np.sqrt(np.log(2)) / FULL_SCALE)
    is_clipped_anyway = not recording.is_float
    if _GOOD_DBFS[0] <= level_dbfs and (level_dbfs <= _GOOD_DBFS[1] or is_clipped_anyway):
        return 1.0
    return float(2.0 ** round((_BEST_DBFS - level_dbfs) / (20 * np.log10(2))))
