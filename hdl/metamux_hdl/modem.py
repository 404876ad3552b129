"""The whole modem: transmitter, receiver and BER tester, behind their registers."""

from typing import Any

from amaranth.hdl import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Module,
    ResetInserter,
    Signal,
    Value,
)
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.register_values import identity, link_settings, loop_settings
from metamux_models.control.registers import GROUPS, Part
from metamux_models.errors import SettingsError
from metamux_models.settings import MAX_FRAME_BYTES, Link

from .control.axi_lite import AXI_LITE, AxiLite
from .control.monitor import Monitor
from .control.register_file import REGISTER_BUS, RegisterFile
from .control.table_loader import TableLoader
from .lib.pipeline import broadcast, register, transferred
from .rates import sample_cycles
from .receiver import Receiver
from .streams import framed, rails
from .tester.tester import RX_STREAMS, TX_STREAMS, Tester
from .transmit.transmitter import Transmitter


class Modem(wiring.Component):
    """The streams of `Transmitter` as tx_*, those of `Receiver` as rx_*, and the register `bus`.

    After a reset it carries `link` with no register written, unless other tables were loaded: those
    stay. `parts` leaves out the tester, or one direction with its streams and registers.
    `good_frame` or `damaged_frame` is high for one cycle for each frame delivered.
    `equalized` adds the stream rx_equalized, and its register `equalized_on` resets to `starts_on`.
    With `late_reset`, a reset reaches the two directions a cycle late, as a restart. Their reset
    nets then come straight from registers, which an image that fills an ECP5 needs for its clock.
    """

    def __init__(
        self,
        link: Link,
        parts: Part = Part.ALL,
        equalized: bool = False,
        starts_on: bool = True,
        late_reset: bool = False,
    ) -> None:
        self._late_reset = late_reset
        if not parts or (Part.TESTER in parts and parts != Part.ALL):
            raise SettingsError("a modem needs a transmitter or a receiver, and its tester both")
        self._link, self._parts, self._starts_on = link, parts, starts_on
        self._is_tapped = equalized and Part.RECEIVER in parts
        self._transmitter = Transmitter(link) if Part.TRANSMITTER in parts else None
        self._receiver = Receiver(link, equalized) if Part.RECEIVER in parts else None
        streams = (TX_STREAMS if self._transmitter else {}) | (RX_STREAMS if self._receiver else {})
        if self._is_tapped:
            streams["rx_equalized"] = Out(stream.Signature(framed(rails(16))))
        self.streams = streams
        pulses = {"good_frame": Out(1), "damaged_frame": Out(1)} if self._receiver else {}
        super().__init__({"bus": In(REGISTER_BUS), **streams, **pulses})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, parts = self._link, self._parts
        m.submodules.registers = registers = RegisterFile(
            [group for group in GROUPS if group.part in parts],
            initial=link_settings(link) | {"equalized_on": self._is_tapped and self._starts_on},
            limits={
                "overlap": range(1, link.max_overlap + 1),
                "frame_bytes": range(1, MAX_FRAME_BYTES + 1),
            },
        )
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        for name, value in identity(link, parts).items():
            m.d.comb += getattr(registers.identity, name).eq(value)

        settings = registers.link
        m.submodules.loader = loader = TableLoader(link)
        wiring.connect(m, settings.table_select, loader.select)
        wiring.connect(m, settings.table_value, loader.value)
        m.d.comb += [
            settings.table_index.eq(loader.index),
            settings.restart.busy.eq(loader.settling),
        ]
        (tx_restart, tx_reset), (rx_restart, rx_reset) = (
            self._restart(m, f"{name}_restart", settings.restart.strobe & bit)
            for name, bit in zip(("tx", "rx"), settings.restart.value, strict=True)
        )

        outside = wiring.flipped(self)
        if self._receiver and Part.TESTER in parts:
            m.submodules.tester = tester = Tester(self._receiver.flush_samples, sample_cycles(link))
            wiring.connect(m, registers.tester, tester.registers)
            for name in TX_STREAMS | RX_STREAMS:
                wiring.connect(m, getattr(outside, name), getattr(tester.outer, name))
            m.d.comb += [
                tester.frame_bytes.eq(settings.frame_bytes),
                tester.receiver_busy.eq(self._receiver.busy),
                tester.tx_restart.eq(tx_restart),
                tester.rx_restart.eq(rx_restart),
            ]
            outside = tester.inner

        if transmitter := self._transmitter:
            m.submodules.transmitter = tx_reset(transmitter)
            wiring.connect(m, outside.tx_payload, transmitter.payload)
            wiring.connect(m, transmitter.samples, outside.tx_samples)
        if receiver := self._receiver:
            m.submodules.receiver = rx_reset(receiver)
            m.submodules.monitor = monitor = rx_reset(Monitor())
            wiring.connect(m, outside.rx_samples, receiver.samples)
            wiring.connect(m, receiver.payload, outside.rx_payload)
            wiring.connect(m, receiver.status, outside.rx_status)
            wiring.connect(m, registers.receiver, monitor.registers)
            if self._is_tapped:
                wiring.connect(m, receiver.equalized, wiring.flipped(self.rx_equalized))
            for name in [*loop_settings(link), *["equalized_on"] * self._is_tapped]:
                m.d.comb += getattr(receiver, name).eq(getattr(settings, name))
            m.d.comb += [
                monitor.status.valid.eq(transferred(receiver.status)),
                monitor.status.payload.eq(receiver.status.payload),
                monitor.dropped.eq(receiver.dropped),
                self.good_frame.eq(monitor.good_frame),
                self.damaged_frame.eq(monitor.damaged_frame),
            ]
        halves = [half for half in (transmitter, receiver) if half]
        broadcast(m, loader.taps, [half.taps for half in halves])
        for half in halves:
            m.d.comb += [
                half.overlap.eq(settings.overlap),
                half.frame_bytes.eq(settings.frame_bytes),
            ]
        return m

    def _restart(self, m: Module, name: str, wanted: Value) -> tuple[Signal, Any]:
        """A direction's restart, and the wrapper that makes it reset a block."""
        if not self._late_reset:
            restart = register(m, wanted, name=name)
            return restart, ResetInserter(restart)
        restart = Signal(init=1, name=name)
        domain = ClockDomain(f"{name}ed")
        m.domains += domain
        m.d.sync += restart.eq(wanted)
        m.d.comb += [domain.clk.eq(ClockSignal()), domain.rst.eq(restart)]
        return restart, DomainRenamer(domain.name)


class AxiLiteModem(wiring.Component):
    """`Modem` with the AXI4-Lite port `s_axi` in place of its bus."""

    def __init__(self, link: Link, parts: Part = Part.ALL, equalized: bool = False) -> None:
        self._modem = Modem(link, parts, equalized)
        super().__init__({"s_axi": In(AXI_LITE), **self._modem.streams})

    def elaborate(self, platform: object) -> Module:
        return behind_axi_lite(self, self._modem)


def behind_axi_lite(outer: wiring.Component, modem: Modem) -> Module:
    """The inside of `outer`, which has `s_axi` and the modem's streams."""
    m = Module()
    m.submodules.modem = modem
    m.submodules.axi_lite = port = AxiLite()
    wiring.connect(m, wiring.flipped(outer.s_axi), port.s_axi)
    wiring.connect(m, port.bus, modem.bus)
    for name in modem.streams:
        wiring.connect(m, wiring.flipped(getattr(outer, name)), getattr(modem, name))
    return m
