"""A USRP with our image, as UHD sees it: the block, connected to the radio and to the host."""

from collections import Counter
from typing import Any

from metamux_models.control.rfnoc import NOC_ID, RECEIVE_PORT, TRANSMIT_PORT
from metamux_models.errors import MetamuxError, SettingsError

from ..driver import Driver, WordBus
from .binding import load_uhd, uhd_errors
from .rates import Clocking
from .settings import DIRECTIONS
from .streams import Listener, Sender, sc16
from .tuning import Tunable, adjustable, with_clock


class NoModemError(MetamuxError):
    """The device's image does not hold our block."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"{reason}: load the image of `metamux rfnoc`, or give --modem host")
        self.reason = reason


class FpgaUsrp(Tunable):
    """The block, connected to the radio and to two streamers, through which UHD reports events."""

    def __init__(self, args: str, events: Counter[str]) -> None:
        self._args, self._events = args, events
        self._open(args, events)

    def _open(self, args: str, events: Counter[str]) -> None:
        graph, rfnoc = _open_graph(args), load_uhd().rfnoc
        self._graph = graph  # its blocks stop working when it is gone
        with uhd_errors("connect the modem"):
            self.block = _find_block(graph)
            self.driver = Driver(WordBus(self.block.peek32, self.block.poke32))
            modem = self.block.get_block_id()
            outward = rfnoc.get_block_chain(graph, modem, TRANSMIT_PORT, True)
            inward = rfnoc.get_block_chain(graph, modem, RECEIVE_PORT, False)[::-1]
            (duc, radio, ddc), port = _channel(outward + inward)
            self._port, self.channels = port, dict.fromkeys(DIRECTIONS, port)
            self._duc = rfnoc.DucBlockControl(graph.get_block(duc))
            self._ddc = ddc_control = rfnoc.DdcBlockControl(graph.get_block(ddc))
            self.radio = rfnoc.RadioControl(graph.get_block(radio))
            self.board = graph.get_mb_controller(modem.get_device_no())

            for edge in outward + inward:
                # The path leaves the modem and returns to it, and UHD allows no cycle unless told.
                closes_cycle = edge is inward[-1]
                ends = edge.src_blockid, edge.src_port, edge.dst_blockid, edge.dst_port
                graph.connect(*ends, closes_cycle)
            to_modem = graph.create_tx_streamer(1, sc16())
            from_modem = graph.create_rx_streamer(1, sc16())
            graph.connect(to_modem, 0, modem, TRANSMIT_PORT)
            graph.connect(modem, RECEIVE_PORT, from_modem, 0)
            graph.commit()
        self.sender = Sender(to_modem, events)
        self.listener = Listener(
            from_modem, lambda cmd: ddc_control.issue_stream_cmd(cmd, port), events
        )

    def select(self, direction: str, subdev: str | None, channel: int | None) -> None:
        """The image's wiring has chosen, so a wish can only be checked."""
        radio = self.radio
        wired = f"{radio.get_slot_name()}:{self._port}"
        earlier = radio.get_block_id().get_block_count() * self._duc.get_num_input_ports()
        first = 0 if subdev else earlier + self._port
        if subdev not in (None, wired) or channel not in (None, first):
            raise SettingsError(
                f"this image has the modem on subdevice {wired}, channel {first}: "
                "for another, build one with `metamux rfnoc --radio-channel`"
            )

    def front_end_name(self, direction: str) -> None:
        """The binding's method for it wants an enumeration that the binding lacks."""

    def clocking(self, direction: str) -> Clocking:
        return Clocking(self.radio.get_rate(), adjustable(self.radio.get_rate_range()))

    def set_clock(self, clock_hz: float) -> None:
        if clock_hz != self.radio.get_rate():
            args, events = self._args, self._events
            vars(self).clear()  # UHD lets go of a device when nothing refers to it
            self._args, self._events = args, events
            self._open(with_clock(args, clock_hz), events)

    def set_rate(self, direction: str, rate_hz: float) -> float:
        # UHD takes an unknown block to keep the rate, so the converters are told directly.
        if direction == "tx":
            return self._duc.set_input_rate(rate_hz, self._port)
        return self._ddc.set_output_rate(rate_hz, self._port)

    def set_frequency(
        self, direction: str, frequency: float, lo_offset: float, tune_args: str
    ) -> tuple[float, float]:
        self.call(direction, "set_*_tune_args", load_uhd().types.DeviceAddr(tune_args))
        lo = self.call(direction, "set_*_frequency", frequency + lo_offset)
        # The DUC adds its frequency to the LO's, and the DDC subtracts it.
        mixer, sign = (self._duc, 1) if direction == "tx" else (self._ddc, -1)
        shift = mixer.get_frequency_range(self._port).clip(sign * (frequency - lo))
        return lo + sign * mixer.set_freq(shift, self._port, None), lo

    def references(self) -> list[str]:
        return self.board.get_clock_sources()

    def is_reference_locked(self) -> bool:
        return self.board.get_sensor("ref_locked").to_bool()


def _open_graph(args: str) -> Any:
    with uhd_errors(f"open the USRP {args!r}"):
        try:
            return load_uhd().rfnoc.RfnocGraph(args)
        except RuntimeError as error:
            if "No RFNoC devices found" in str(error):  # but another kind, such as a B210
                raise NoModemError("this USRP has no RFNoC") from None
            raise


def _find_block(graph: Any) -> Any:
    blocks = [graph.get_block(name) for name in graph.find_blocks("")]
    for block in blocks:
        if block.get_noc_id() == NOC_ID:
            return block
    raise NoModemError(
        f"the USRP's image has no block with NoC ID 0x{NOC_ID:08X}, only "
        + ", ".join(block.get_unique_id() for block in blocks)
    )


def _channel(edges: list[Any]) -> tuple[list[str], int]:
    """The names of the DUC, the radio and the DDC, and their port."""
    between = [edge.dst_blockid for edge in edges[:-1]]
    kinds = [name.partition("/")[2].partition("#")[0] for name in between]
    ports = {edge.dst_port for edge in edges[:-1]}
    if kinds != ["DUC", "Radio", "DDC"] or len(ports) != 1:
        raise MetamuxError(
            "the image must wire the modem to one port of a DUC, a radio and a DDC, not to "
            + ", ".join(f"{edge.dst_blockid}:{edge.dst_port}" for edge in edges[:-1])
        )
    return between, ports.pop()
