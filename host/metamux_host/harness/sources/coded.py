"""The sources for `--fec ldpc`. A frame is a codeword, and Eb counts its information bits."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from metamux_models.channels.ideal import through_ideal
from metamux_models.coding import turbo
from metamux_models.coding.equalizer import Equalizer
from metamux_models.coding.ldpc import DEFAULT_RATE, ldpc_code
from metamux_models.coding.modem import CodedModem
from metamux_models.coding.receiver import CodewordDecoder
from metamux_models.errors import SettingsError

from ...devices.backends import Backend
from ..counts import Counts
from ..scoring import score_frames
from ..sweep import Sweep
from .base import Job, Source
from .choices import make_device

_BLOCK_CODEWORDS = 2


class _CodedSource(Source):
    block_frames = _BLOCK_CODEWORDS

    def __init__(self, sweep: Sweep, frame_bits: int, hard_decisions: bool) -> None:
        super().__init__(sweep)
        if sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError("with fec, a frame is a codeword: choose it with ldpc_frame")
        self.frame_bits, self._hard = frame_bits, hard_decisions
        self.burst = frame_bits // 8  # about what a codeword that fails has wrong

    def _rates(self, net: float) -> dict[str, Any]:
        decisions = "hard" if self._hard else "soft"
        return {"overhead": 1 - net / 2, "net_bits_per_chip": net, "decisions": decisions}


class IdealCodedSource(_CodedSource):
    """The code round the modulator alone. Each codeword is a trial."""

    parallel = True

    def __init__(
        self,
        sweep: Sweep,
        *,
        ldpc_frame: str = "normal",
        ldpc_rate: str = DEFAULT_RATE,
        hard_decisions: bool = False,
    ) -> None:
        self._choice, self._backend = (ldpc_frame, ldpc_rate), Backend(sweep.backend, sweep.link)
        super().__init__(sweep, ldpc_code(*self._choice).information_bits, hard_decisions)

    def open(self) -> None:
        """Compile and build once, here, rather than in every worker."""
        self.measure(Job(self.sweep.seed, self.sweep.ebn0_db[0], index=0, frames=1))

    def details(self) -> dict[str, Any]:
        chips = ldpc_code(*self._choice).bits / 2 + self.sweep.link.overlap - 1
        return self._rates(self.frame_bits / chips)

    def measure(self, job: Job) -> Counts:
        rng = job.rng()
        errors = [self._errors(job.ebn0_db, rng) for _ in range(job.frames)]
        return sum((Counts.of_frames([each], self.frame_bits) for each in errors), Counts())

    def _errors(self, ebn0_db: float, rng: np.random.Generator) -> int:
        backend, code, channel = self._backend, ldpc_code(*self._choice), self.sweep.channel
        link, rms = backend.link, backend.rms
        information = rng.integers(0, 2, self.frame_bits, np.uint8)
        sent: Any = backend.modulate(turbo.encode(code, information).reshape(-1, 2))
        samples = through_ideal(channel, link, sent, ebn0_db, rng, rms=rms, code_rate=code.rate)

        def attempts() -> Iterator[turbo.Attempt]:
            if not self._hard:
                yield Equalizer(link.taps, samples[None] / rms), [True]
            yield turbo.Decisions(backend.decode(samples).reshape(1, -1)), [True]

        return np.count_nonzero(turbo.decode_either(code, attempts()) != information)


class CodedSource(_CodedSource):
    """The code round a device's whole modem. `options` are the device's.

    In simulation each codeword is a trial, with a new channel and a new receiver. A radio sends a
    block as one burst, and one that is disturbed is discarded, as without the code.
    """

    def __init__(
        self,
        sweep: Sweep,
        *,
        ldpc_frame: str = "normal",
        ldpc_rate: str = DEFAULT_RATE,
        hard_decisions: bool = False,
        **options: Any,
    ) -> None:
        self._choice = (ldpc_frame, ldpc_rate)
        modem = CodedModem(sweep.link, *self._choice)
        super().__init__(sweep, 8 * modem.frame_bytes, hard_decisions)
        self._device = make_device(replace(sweep, link=modem.link), options)
        self.parallel, self.incidental = self._device.parallel, self._device.incidental

    @property
    def _modem(self) -> CodedModem:
        """Made anew, so that a worker is sent two names, and keeps the code's tables."""
        return CodedModem(self.sweep.link, *self._choice)

    def open(self) -> None:
        if self.parallel:  # compile and build once, here, rather than in every worker
            self.measure(Job(self.sweep.seed, self.sweep.ebn0_db[0], index=0, frames=1))
        else:
            self._device.open()
            self.block_frames = max(self._device.block_frames // self._modem.air_frames, 1)

    def close(self) -> None:
        self._device.close()

    def likely_cause(self, ebn0_db: float, coding_gain_db: float = 0) -> str | None:
        from ...survey import CODING_GAINS_DB

        on_air_db = ebn0_db + 10 * float(np.log10(self._modem.rate))
        return self._device.likely_cause(on_air_db, CODING_GAINS_DB[self._modem.ldpc_rate])

    def details(self) -> dict[str, Any]:
        details = self._device.details()
        return details | self._rates(self._modem.rate * details["net_bits_per_chip"])

    def measure(self, job: Job) -> Counts:
        rng, bursts = job.rng(), [1] * job.frames if self.parallel else [job.frames]
        return sum((self._burst(codewords, job.ebn0_db, rng) for codewords in bursts), Counts())

    def _burst(self, codewords: int, ebn0_db: float, rng: np.random.Generator) -> Counts:
        modem = self._modem
        sent = rng.integers(0, 256, (codewords, modem.frame_bytes), np.uint8)
        parts = [
            part
            for sequence, payload in enumerate(sent)
            for part in modem.payloads(payload.tobytes(), sequence, sequence == codewords - 1)
        ]
        soft = not self._hard
        arrival = self._device.carry(parts, ebn0_db, rng, code_rate=modem.rate, equalized=soft)
        if any(arrival.events.values()):
            return Counts(events=arrival.events | {"discarded_frames": codewords})
        decoder = CodewordDecoder(modem)
        frames = decoder.push(zip_longest(arrival.frames, arrival.equalized or ()))
        frames += decoder.flush()
        counts = score_frames(modem.link, sent, frames, arrival.start, modem.air_frames)[1]
        undisturbed = arrival.events and arrival.events | {"discarded_frames": 0}
        # The particles' residuals say nothing down here.
        return replace(counts, events={**counts.events, **undisturbed}, measured={})
