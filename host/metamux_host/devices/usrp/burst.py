"""One burst of the BER tester's frames, in the golden model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metamux_models.frame import Frame, air_chips
from metamux_models.lib.arrays import Bits, Ints
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.tester.checker import Tally, check_frames
from metamux_models.tester.noise import add_noise, noise_level
from metamux_models.tester.source import prbs_payload

from ...harness.counts import Counts
from ...harness.scoring import score_frames
from ..backends import Backend

_MARGIN_SAMPLES = 512  # kept on each side of a failed frame


def noisy_samples(link: Link, payloads: Sequence[bytes], ebn0_db: float | None, seed: int) -> Ints:
    """Back-to-back frames, with the noise that the tester adds."""
    clean = np.asarray(Backend("model", link).transmit(payloads), np.int64)
    return add_noise(clean, 0 if ebn0_db is None else noise_level(ebn0_db), seed)


@dataclass(frozen=True)
class Burst:
    """The FPGA and the host send the same samples for it. With no `ebn0_db`, no noise is added."""

    link: Link
    frames: int
    seed: int
    ebn0_db: float | None = None

    def payloads(self) -> Bits:
        rows = (prbs_payload(self.seed, n, self.link.frame_bytes) for n in range(self.frames))
        return np.frombuffer(b"".join(rows), np.uint8).reshape(self.frames, -1)

    def sent(self) -> list[bytes]:
        return [row.tobytes() for row in self.payloads()]

    def samples(self) -> Ints:
        return noisy_samples(self.link, self.sent(), self.ebn0_db, self.seed)

    def decode(self, received: Ints) -> list[Frame]:
        receiver = Receiver(self.link)
        return receiver.push(received) + receiver.flush()

    def score(self, frames: list[Frame]) -> tuple[Bits, Counts]:
        return score_frames(self.link, self.payloads(), frames)

    def tally(self, received: Ints) -> Tally:
        """What the FPGA's checker must count for these samples."""
        return check_frames(self.decode(received), self.seed, 2 * air_chips(self.link))

    def failures(self, received: Ints) -> dict[int, Ints]:
        """The samples of each failed frame, by number; all of them if no header shows the way."""
        frames, period = self.decode(received), 2 * air_chips(self.link)
        first = next((f.start - f.sequence * period for f in frames if f.header_ok), None)
        if first is None:
            return {0: received}
        starts = first + period * np.arange(self.frames + 1)
        is_wrong = np.any(self.score(frames)[0] != self.payloads(), axis=1)
        return {
            int(n): received[
                max(starts[n] - _MARGIN_SAMPLES, 0) : max(starts[n + 1] + _MARGIN_SAMPLES, 0)
            ]
            for n in np.flatnonzero(is_wrong)
        }
