"""The source for `--fec ldpc`. A frame is a codeword, and Eb counts its information bits."""

from typing import Any

import numpy as np

from metamux_models.channels.ideal import through_ideal
from metamux_models.coding import turbo
from metamux_models.coding.ldpc import CODE_RATE, ldpc_code
from metamux_models.errors import SettingsError

from ..backends import Backend
from .counts import Counts
from .source import Job, Source
from .sweep import Sweep


class CodedSource(Source):
    """The host codes and decodes. The RTL gives it no samples, so there it has hard decisions."""

    parallel = True
    block_frames = 2

    def __init__(
        self, sweep: Sweep, *, ldpc_frame: str = "normal", hard_decisions: bool = False
    ) -> None:
        super().__init__(sweep)
        if sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError("with fec, a frame is a codeword: choose it with ldpc_frame")
        self._size, self._hard = ldpc_frame, hard_decisions or sweep.backend == "rtl"
        self._backend = Backend(sweep.backend, sweep.link)
        self.frame_bits = ldpc_code(ldpc_frame).information_bits
        self.burst = self.frame_bits // 8  # about what a codeword that fails has wrong

    def measure(self, job: Job) -> Counts:
        rng = job.rng()
        errors = [self._ideal_errors(job.ebn0_db, rng) for _ in range(job.frames)]
        return Counts.of_frames(errors, self.frame_bits)

    def _ideal_errors(self, ebn0_db: float, rng: np.random.Generator) -> int:
        code, link, rms = ldpc_code(self._size), self.sweep.link, self._backend.rms
        information = rng.integers(0, 2, code.information_bits, np.uint8)
        sent: Any = self._backend.modulate(turbo.encode(code, information).reshape(-1, 2))
        samples = through_ideal(
            self.sweep.channel, link, sent, ebn0_db, rng, rms=rms, code_rate=CODE_RATE
        )
        received = (
            turbo.Decisions.of_bits(self._backend.decode(samples))
            if self._hard
            else turbo.Equalizer(link.taps, samples / rms)
        )
        return np.count_nonzero(turbo.decode(code, [received])[0] != information)
