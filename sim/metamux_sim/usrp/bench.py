"""A lab bench: one software USRP cabled to itself, or one cabled to a second."""

import selectors
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Self

import numpy as np

from metamux_models.channels.cable import Cable
from metamux_models.errors import SettingsError, require_range
from metamux_models.lib.arrays import Ints, to_complex, to_rails
from metamux_models.settings import Link

from .blocks import Block
from .device import Device
from .mpm import MPM_OF_UHD
from .radio import TransmitEvent

# UHD ignores a device that answers from one of the computer's own addresses, 127.0.0.1 excepted.
HOSTS = ("127.0.0.1", "127.0.0.3")
FAULTS = ("drop-tx", "drop-rx", "underflow", "overflow", "die")

_SILENCE = np.zeros((1024, 2), np.int64)
_PATIENCE_S = 2.0  # for the rest of a burst
_SILENCE_POLL_S, _IDLE_S = 0.001, 0.05


class Bench:
    """The first radio's transmitter feeds the last one's receiver through `cable`.

    Time on the cable stands still while a burst waits for samples or the receiver for room, so a
    slow computer causes no underflow or overflow. Between bursts the cable carries silence.

    link: the modem in each image; None for stock images.
    faults: pairs of one of FAULTS and the number of transmitted samples after which it strikes.
    log: is told of each burst and each fault.
    """

    def __init__(
        self,
        link: Link | None,
        cable: Cable,
        *,
        radios: int = 1,
        faults: Iterable[tuple[str, int]] = (),
        uhd_version: str = "4.3",
        log: Callable[[str], object] = print,
    ) -> None:
        self._faults = sorted(faults, key=lambda fault: fault[1])
        for name, _ in self._faults:
            if name not in FAULTS:
                raise SettingsError(f"a fault must be one of {', '.join(FAULTS)}, not {name!r}")
        if uhd_version not in MPM_OF_UHD:
            raise SettingsError(f"the software USRP speaks to UHD {', '.join(MPM_OF_UHD)} only")
        self._cable, self._log = cable, log
        self._sent = self._burst_start = 0
        self._phase = 0.0
        self._burst_fed_at: float | None = None
        self._silence_due_at = 0.0
        self._is_alive = True
        cable.push(_SILENCE)  # compiles now, and not while UHD waits for an answer
        with ExitStack() as opened:
            self._selector = opened.enter_context(selectors.DefaultSelector())
            self.devices = []
            for host in HOSTS[: require_range("radios", radios, 1, len(HOSTS))]:
                self.devices.append(Device(host, _modem(link), self._selector, uhd_version))
                opened.callback(self.devices[-1].close)
            self.close = opened.pop_all().close
        self._sender, self._listener = self.devices[0].radio, self.devices[-1].radio

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def serve(self) -> None:
        """Run until the fault `die` strikes."""
        is_busy = False
        while self._is_alive:
            wait = 0 if is_busy else _SILENCE_POLL_S if self._listener.is_listening else _IDLE_S
            while ready := self._selector.select(wait):
                wait = 0
                for key, _ in ready:
                    key.data(key.fileobj)
            is_busy = any([self._carry(), *(device.image.step() for device in self.devices)])

    def _carry(self) -> bool:
        """Move one packet's worth of samples over the cable."""
        now = time.monotonic()
        if self._listener.is_listening and self._listener.outputs[0].is_full:
            return False
        if self._sender.inputs[0]:
            self._transmit()
            return True
        if self._burst_fed_at is not None and now > self._burst_fed_at + _PATIENCE_S:
            self._end_burst(TransmitEvent.UNDERFLOW)
        if self._burst_fed_at or not self._listener.is_listening or now < self._silence_due_at:
            return False
        self._silence_due_at = now + len(_SILENCE) / self._listener.receive_tuning[1]
        self._deliver(_SILENCE)
        return True

    def _transmit(self) -> None:
        chunk = self._sender.inputs[0].popleft()
        if self._burst_fed_at is None:
            self._burst_start = self._sent
            self._log("burst begins")
        self._deliver(chunk.items)
        self._sent += len(chunk.items)
        self._burst_fed_at = time.monotonic()
        if chunk.end_of_burst:
            self._end_burst(TransmitEvent.BURST_SENT)
        while self._faults and self._faults[0][1] <= self._sent:
            self._strike(self._faults.pop(0)[0])

    def _end_burst(self, event: TransmitEvent) -> None:
        self._burst_fed_at, length = None, self._sent - self._burst_start
        self._sender.report(event)
        self._log(f"{event.name.lower().replace('_', ' ')}: {length} samples")

    def _deliver(self, samples: Ints) -> None:
        if not self._listener.is_listening:
            return
        sent_at, sent_rate = self._sender.transmit_tuning
        heard_at, heard_rate = self._listener.receive_tuning
        offset = (sent_at - heard_at) / heard_rate
        is_heard = sent_rate == heard_rate and abs(offset) < 0.5
        turns = self._phase + offset * np.arange(len(samples))
        self._phase = (self._phase + offset * len(samples)) % 1
        shifted = is_heard * to_complex(samples) * np.exp(2j * np.pi * turns)
        self._listener.receive(self._cable.push(to_rails(shifted)))

    def _strike(self, fault: str) -> None:
        self._log(f"injecting {fault}")
        match fault:
            case "drop-tx":
                self.devices[0].endpoint.losses.add("in")
            case "drop-rx":
                self.devices[-1].endpoint.losses.add("out")
            case "underflow":
                self._sender.report(TransmitEvent.UNDERFLOW)
                self._deliver(_SILENCE)
            case "overflow":
                self._listener.overflow()
            case "die":
                self._is_alive = False


def _modem(link: Link | None) -> Block | None:
    if link is None:
        return None
    from .modem import ModemBlock  # a stock image needs no toolchain

    return ModemBlock(link)
