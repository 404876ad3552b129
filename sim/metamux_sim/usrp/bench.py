"""A lab bench: one software USRP cabled to itself, or one cabled to a second."""

import selectors
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Self

from metamux_models.channels.cable import Cable
from metamux_models.errors import SettingsError, require_range
from metamux_models.settings import Link

from .blocks import Block
from .device import Device
from .path import Path
from .radio import Delays, TransmitEvent
from .releases import release_of

# UHD ignores a device that answers from one of the computer's own addresses, 127.0.0.1 excepted.
HOSTS = ("127.0.0.1", "127.0.0.3")
FAULTS = ("drop-tx", "drop-rx", "underflow", "overflow", "die")

_SILENCE = 1024  # samples at a time
_PATIENCE_S = 2.0  # for the rest of a burst
_SILENCE_POLL_S, _IDLE_S = 0.001, 0.05
# A long silence is slowed, or a receiver that waits for its signal would keep a core busy.
_PROMPT_SILENCES, _SLOW_SILENCE_S = 24, 0.1


class Bench:
    """The first radio's transmitter feeds the last one's receiver through `cable`.

    Time on the cable stands still while a burst waits for samples or the receiver for room, so a
    slow computer causes no underflow or overflow. Between bursts the cable carries silence. Time
    does not wait for a stream command: what is sent before that takes effect is lost.

    link: the modem in each image; None for stock images.
    cable: a cable, or a function that gives one for a chip rate.
    converters: whether the images have a DUC and a DDC.
    channel: the one of each radio's two that is wired and cabled.
    clock_mhz: what the modem tells the host that it runs at.
    faults: pairs of one of FAULTS and the number of transmitted samples after which it strikes.
    log: is told of each burst and each fault.
    """

    def __init__(
        self,
        link: Link | None,
        cable: Cable | Callable[[float], Cable],
        *,
        radios: int = 1,
        faults: Iterable[tuple[str, int]] = (),
        uhd_version: str = "4.3",
        log: Callable[[str], object] = print,
        converters: bool = True,
        channel: int = 0,
        delays: Delays | None = None,
        attenuation_db: float = 0.0,
        clock_mhz: float = 200.0,
    ) -> None:
        self._faults = sorted(faults, key=lambda fault: fault[1])
        for name, _ in self._faults:
            if name not in FAULTS:
                raise SettingsError(f"a fault must be one of {', '.join(FAULTS)}, not {name!r}")
        release_of(uhd_version)
        require_range("channel", channel, 0, 1)
        self._log = log
        self._sent = self._burst_start = 0
        self._burst_fed_at: float | None = None
        self._silence_due_at, self._silences = 0.0, 0
        self._is_alive = True
        with ExitStack() as opened:
            self._selector = opened.enter_context(selectors.DefaultSelector())
            self.devices = []
            for host in HOSTS[: require_range("radios", radios, 1, len(HOSTS))]:
                device = Device(
                    host,
                    _modem(link, clock_mhz),
                    self._selector,
                    uhd_version,
                    converters=converters,
                    channel=channel,
                    delays=delays,
                )
                opened.callback(device.close)
                self.devices.append(device)
            self._sender, self._listener = self.devices[0].radio, self.devices[-1].radio
            cable_at = cable if callable(cable) else lambda _: cable
            self._path = Path(self._sender, self._listener, cable_at, attenuation_db)
            self.close = opened.pop_all().close
        self._to_send = self._sender.inputs[channel]
        self._received = self._listener.outputs[channel]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def serve(self) -> None:
        """Run until the fault `die` strikes."""
        is_busy = False
        while self._is_alive:
            is_awake = self._listener.is_listening or self._listener.has_commands
            wait = 0 if is_busy else _SILENCE_POLL_S if is_awake else _IDLE_S
            while ready := self._selector.select(wait):
                wait = 0
                for key, _ in ready:
                    key.data(key.fileobj)
            is_busy = any([self._carry(), *(device.image.step() for device in self.devices)])

    def _carry(self) -> bool:
        """Move one packet's worth of samples over the cable."""
        now = time.monotonic()
        if self._listener.is_listening and self._received.is_full:
            return False
        if self._to_send:
            self._transmit()
            return True
        if self._burst_fed_at is not None and now > self._burst_fed_at + _PATIENCE_S:
            self._end_burst(TransmitEvent.UNDERFLOW)
        if self._burst_fed_at or not self._listener.is_listening:
            self._silence_due_at, self._silences = 0.0, 0
            return False
        if now < self._silence_due_at:
            return False
        self._silences += 1
        is_long, rate = self._silences > _PROMPT_SILENCES, self._listener.receive_tuning[1]
        self._silence_due_at = now + (_SLOW_SILENCE_S if is_long else _SILENCE / rate)
        self._listener.receive(self._path.idle(_SILENCE))
        return True

    def _transmit(self) -> None:
        chunk, self._silences = self._to_send.popleft(), 0
        if self._burst_fed_at is None:
            self._burst_start = self._sent
            self._log("burst begins")
        self._listener.receive(self._path.carry(chunk.items))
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

    def _strike(self, fault: str) -> None:
        self._log(f"injecting {fault}")
        match fault:
            case "drop-tx":
                self.devices[0].endpoint.losses.add("in")
            case "drop-rx":
                self.devices[-1].endpoint.losses.add("out")
            case "underflow":
                self._sender.report(TransmitEvent.UNDERFLOW)
                self._listener.receive(self._path.idle(_SILENCE))
            case "overflow":
                self._listener.overflow()
            case "die":
                self._is_alive = False


def _modem(link: Link | None, clock_mhz: float) -> Block | None:
    if link is None:
        return None
    from .modem import ModemBlock  # a stock image needs no toolchain

    return ModemBlock(link, clock_mhz)
