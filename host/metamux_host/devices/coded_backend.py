"""A backend with the outer code around it."""

from collections.abc import Sequence

from metamux_models.coding.modem import CodedModem, CodedReceiver, FloatSoftReceiver, SoftReceiver
from metamux_models.lib.arrays import Floats, Ints
from metamux_models.settings import Link

from .backends import Backend

_SOFT_RECEIVERS = {"float": FloatSoftReceiver, "model": SoftReceiver}


class CodedBackend(Backend):
    """Its frames are codewords. The RTL puts out no samples, so there decisions are always hard."""

    def __init__(
        self, name: str, link: Link, ldpc_frame: str = "normal", hard_decisions: bool = False
    ) -> None:
        self.modem = CodedModem(link, ldpc_frame)
        super().__init__(name, self.modem.link)
        self._soft = None if hard_decisions else _SOFT_RECEIVERS.get(name)

    def transmit(self, payloads: Sequence[bytes]) -> Ints | Floats:
        parts = []
        for sequence, payload in enumerate(payloads):
            parts += self.modem.payloads(payload, sequence, sequence == len(payloads) - 1)
        return super().transmit(parts)

    def receiver(self) -> CodedReceiver:
        return self.modem.receiver(self._soft(self.link) if self._soft else super().receiver())
