"""The one contract of the models, the RTL in simulation, a serial board and a USRP."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from metamux_models.frame import Frame

from ...devices.backends import Samples
from .base import Source


@dataclass(frozen=True)
class Arrival:
    """What a device's receiver made of one burst.

    start: the time of the first frame's arrival, where a simulated channel tells it. It is for
        scoring only.
    equalized: each frame's equalized samples, if they were asked for.
    events: what disturbed the burst, such as overflows.
    """

    frames: list[Frame]
    start: float | None = None
    equalized: list[Samples] | None = None
    events: dict[str, int] = field(default_factory=dict)


class Device(Source):
    """The whole modem on one backend, with the channel between its two ends.

    As a source it sends random frames and counts their errors, on the chip where it can. An outer
    code gives it payloads to `carry`, and knows nothing else of it.
    """

    @abstractmethod
    def carry(
        self,
        payloads: Sequence[bytes],
        ebn0_db: float,
        rng: np.random.Generator,
        *,
        code_rate: float = 1.0,
        equalized: bool = False,
    ) -> Arrival:
        """Send a frame for each payload, back to back. Eb counts `code_rate` of their bits."""
