"""Where the receiver's samples come from: a file, a pipe or a radio."""

from collections.abc import Generator, Iterable, Iterator
from typing import Any

from metamux_models.lib.arrays import Complexes

FULL_SCALE = 1 << 15


class Source:
    """Blocks of samples at their own rate, with a full scale of 32768.

    An empty block says that no more samples have come for a while.

    is_live: the samples can be read only once, and need never end.
    is_float: they may exceed full scale.
    expected_samples: about how many there are, if that is known.
    fields: those of our SigMF extension.
    notes: what was assumed.
    flaws: what is wrong with the samples, complete once `blocks` has run to its end.
    """

    is_live = True
    is_float = False
    expected_samples: int | None = None

    def __init__(
        self, name: str, blocks: Iterable[Complexes] = (), sample_rate_hz: float | None = None
    ) -> None:
        self.name, self._blocks, self.sample_rate_hz = name, blocks, sample_rate_hz
        self.fields: dict[str, Any] = {}
        self.notes: list[str] = []
        self.flaws: list[str] = []

    def blocks(self) -> Generator[Complexes, None, None]:
        yield from self._blocks

    def other_readings(self) -> Iterator["Source"]:
        """What else the same bytes may mean, in case this gives no frame."""
        return iter(())

    def verify(self) -> bool:
        """Whether the samples have their checksum, if there is one."""
        return True
