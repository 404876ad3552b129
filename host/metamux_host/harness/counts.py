"""What is counted over a run of frames."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

_SUMMED = ("frames", "bits", "bit_errors", "frame_errors", "trials", "squared_errors")


@dataclass(frozen=True)
class Counts:
    """Error counts, which add with `+`.

    A trial is a run of frames whose errors are independent of all others: one frame, or the frames
    that shared a draw of the channel. Given only the first four counts, all frames are one trial.

    squared_errors: the sum over the trials of their bit errors squared, a measure of bursts.
    trials: by default `frames` if `squared_errors` is given.
    events: other things that happened, such as missed frames or overflows. They are summed.
    measured: what the receiver measured. It is averaged over the frames.
    """

    frames: int = 0
    bits: int = 0
    bit_errors: int = 0
    frame_errors: int = 0
    trials: int = -1
    squared_errors: int = -1
    events: Mapping[str, int] = field(default_factory=dict)
    measured: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if self.trials < 0:
            keep("trials", min(self.frames, 1) if self.squared_errors < 0 else self.frames)
        if self.squared_errors < 0:
            keep("squared_errors", int(self.bit_errors) ** 2)
        for name in _SUMMED:  # NumPy's integers overflow, and are not JSON
            keep(name, int(getattr(self, name)))
        keep("events", {name: int(number) for name, number in self.events.items()})
        keep("measured", {name: float(x) for name, x in self.measured.items() if math.isfinite(x)})

    @classmethod
    def of_frames(cls, errors: Iterable[int], frame_bits: int, **others: Any) -> "Counts":
        """The counts of independent frames, from the bit errors in each."""
        bursts = [int(burst) for burst in errors]
        return cls(
            frames=len(bursts),
            bits=len(bursts) * frame_bits,
            bit_errors=sum(bursts),
            frame_errors=sum(burst > 0 for burst in bursts),
            squared_errors=sum(burst**2 for burst in bursts),
            **others,
        )

    def __add__(self, other: "Counts") -> "Counts":
        share = other.frames / max(self.frames + other.frames, 1)
        return Counts(
            **{name: getattr(self, name) + getattr(other, name) for name in _SUMMED},
            events={
                name: self.events.get(name, 0) + other.events.get(name, 0)
                for name in {**self.events, **other.events}
            },
            measured={
                name: mean + share * (other.measured.get(name, mean) - mean)
                for name, mean in {**other.measured, **self.measured}.items()
            },
        )
