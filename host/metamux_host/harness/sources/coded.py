"""The source for `--fec ldpc`. A frame is a codeword, and Eb counts its information bits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from metamux_models.channels.cable import through_cable
from metamux_models.channels.ideal import through_ideal
from metamux_models.coding import turbo
from metamux_models.coding.ldpc import CODE_RATE, ldpc_code
from metamux_models.errors import SettingsError

from ...devices.backends import Backend
from ...devices.coded_backend import CodedBackend
from ..counts import Counts
from ..scoring import modem_rates, score_frames
from ..sweep import Sweep
from .base import Job, Source


class CodedSource(Source):
    """Each codeword is a trial: over the whole modem, it gets a new channel and a new receiver."""

    parallel = True
    block_frames = 2

    def __init__(
        self, sweep: Sweep, *, ldpc_frame: str = "normal", hard_decisions: bool = False
    ) -> None:
        super().__init__(sweep)
        if sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError("with fec, a frame is a codeword: choose it with ldpc_frame")
        self._code, self._hard = ldpc_code(ldpc_frame), hard_decisions or sweep.backend == "rtl"
        if sweep.channel.kind == "ideal":
            self._backend = Backend(sweep.backend, sweep.link)
            self.frame_bits = self._code.information_bits
        else:
            self._backend = CodedBackend(sweep.backend, sweep.link, ldpc_frame, self._hard)
            self.frame_bits = 8 * self._backend.modem.frame_bytes
        self.burst = self.frame_bits // 8  # about what a codeword that fails has wrong

    def open(self) -> None:
        if self.sweep.backend == "rtl":  # build once, rather than in every worker
            self.measure(Job(self.sweep.seed, self.sweep.ebn0_db[0], index=0, frames=1))

    def details(self) -> dict[str, Any]:
        if isinstance(self._backend, CodedBackend):
            net = self._backend.modem.rate * modem_rates(self._backend.link)["net_bits_per_chip"]
        else:
            net = self.frame_bits / (self._code.bits / 2 + self.sweep.link.overlap - 1)
        decisions = "hard" if self._hard else "soft"
        return {"overhead": 1 - net / 2, "net_bits_per_chip": net, "decisions": decisions}

    def measure(self, job: Job) -> Counts:
        backend, rng, counts = self._backend, job.rng(), Counts()
        for _ in range(job.frames):
            if isinstance(backend, CodedBackend):
                counts += self._over_modem(backend, job.ebn0_db, rng)
            else:
                counts += self._over_ideal(backend, job.ebn0_db, rng)
        return counts

    def _over_ideal(self, backend: Backend, ebn0_db: float, rng: np.random.Generator) -> Counts:
        link, channel, rms = backend.link, self.sweep.channel, backend.rms
        information = rng.integers(0, 2, self.frame_bits, np.uint8)
        sent: Any = backend.modulate(turbo.encode(self._code, information).reshape(-1, 2))
        samples = through_ideal(channel, link, sent, ebn0_db, rng, rms=rms, code_rate=CODE_RATE)

        def attempts() -> Iterator[list[turbo.Equalizer | turbo.Decisions]]:
            if not self._hard:
                yield [turbo.Equalizer(link.taps, samples / rms)]
            yield [turbo.Decisions.of_bits(backend.decode(samples))]

        decoded = turbo.decode_either(self._code, attempts())
        return Counts.of_frames([np.count_nonzero(decoded != information)], self.frame_bits)

    def _over_modem(
        self, backend: CodedBackend, ebn0_db: float, rng: np.random.Generator
    ) -> Counts:
        modem, receiver = backend.modem, backend.receiver()
        payload = rng.integers(0, 256, (1, modem.frame_bytes), np.uint8)
        sent = backend.transmit([payload.tobytes()])
        reception = through_cable(self.sweep.channel, sent, ebn0_db, rng, code_rate=modem.rate)
        frames = [*receiver.push(reception.samples), *receiver.flush()]
        counts = score_frames(modem.link, payload, frames, reception.start)[1]
        return replace(counts, measured={})  # the particles' residuals say nothing down here
