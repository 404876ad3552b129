"""A USRP with our image: the modem and its tester run in the FPGA."""

import time
from collections import Counter
from contextlib import suppress
from typing import Any

from metamux_models.control.rfnoc import MONITOR_ADDRESS, NOC_ID, RECEIVE_PORT, TRANSMIT_PORT
from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ...harness.counts import Counts
from ...harness.sources.on_chip import tester_counts
from ..driver import Driver, WordBus
from .binding import load_uhd, uhd_errors
from .burst import Burst
from .settings import Radios
from .streams import PATIENCE_S, Listener, Sender, sc16
from .tuning import Tunable, tune


class NoModemError(MetamuxError):
    """The device's image does not hold our block."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"{reason}: load the image of `metamux rfnoc`, or give --modem host")
        self.reason = reason


class FpgaUsrp(Tunable):
    """The block, connected to the radio and to two streamers, through which UHD reports events."""

    def __init__(self, args: str, events: Counter[str]) -> None:
        graph, rfnoc = _open_graph(args), load_uhd().rfnoc
        self._graph = graph  # its blocks stop working when it is gone
        with uhd_errors("connect the modem"):
            self.block = _find_block(graph)
            self.driver = Driver(WordBus(self.block.peek32, self.block.poke32))
            modem = self.block.get_block_id()
            outward = rfnoc.get_block_chain(graph, modem, TRANSMIT_PORT, True)
            inward = rfnoc.get_block_chain(graph, modem, RECEIVE_PORT, False)[::-1]
            duc, radio, ddc = _first_channel(outward + inward)
            self._duc = rfnoc.DucBlockControl(graph.get_block(duc))
            self._ddc = ddc_control = rfnoc.DdcBlockControl(graph.get_block(ddc))
            self.radio = rfnoc.RadioControl(graph.get_block(radio))
            self._board = graph.get_mb_controller(modem.get_device_no())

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
            from_modem, lambda cmd: ddc_control.issue_stream_cmd(cmd, 0), events
        )

    def set_rate(self, direction: str, radios: Radios) -> float:
        # UHD takes an unknown block to keep the rate, so the converters are told directly.
        rate = radios.sample_rate(self.radio.get_rate())
        if direction == "tx":
            return self._duc.set_input_rate(rate, 0)
        return self._ddc.set_output_rate(rate, 0)

    def set_frequency(self, direction: str, frequency: float, lo_offset: float) -> float:
        lo = getattr(self.radio, f"set_{direction}_frequency")(frequency + lo_offset, 0)
        # The DUC adds its frequency to the LO's, and the DDC subtracts it.
        mixer, sign = (self._duc, 1) if direction == "tx" else (self._ddc, -1)
        shift = mixer.get_frequency_range(0).clip(sign * (frequency - lo))
        return lo + sign * mixer.set_freq(shift, 0, None)

    def set_reference(self, reference: str) -> None:
        self._board.set_clock_source(reference)

    def is_reference_locked(self) -> bool:
        return self._board.get_sensor("ref_locked").to_bool()


class FpgaModem:
    """The tester of the first device sends, and that of the last one checks.

    Until `tune` is called, bursts loop back inside the first FPGA and nothing is transmitted.
    """

    def __init__(self, radios: Radios) -> None:
        self.events: Counter[str] = Counter()
        self.sample_rate: float | None = None
        self._radios = radios
        self._devices = [FpgaUsrp(args, self.events) for args in radios.addresses]
        self._first, self._last = self._devices[0], self._devices[-1]
        self.listener = self._last.listener

    @property
    def built(self) -> Link:
        return self._last.driver.link

    def tune(self, *, monitor: bool) -> None:
        """With `monitor`, the host gets a copy of the receiver's samples."""
        with uhd_errors("set the radio up"):
            self.sample_rate = tune(self._first, self._last, self._radios)
            self._last.block.poke32(MONITOR_ADDRESS, monitor)

    def load(self, link: Link) -> Link:
        with uhd_errors("load the pulse"):
            return [device.driver.load(link) for device in self._devices][-1]

    def run(self, burst: Burst) -> tuple[Counts, Ints | None]:
        """The tester's counts and, over the radio, the samples that the monitor copied."""
        source, checker = self._first.driver, self._last.driver
        settings: dict[str, Any] = {"ebn0_db": burst.ebn0_db, "seed": burst.seed}
        with uhd_errors("reach the modem"):
            if self.sample_rate is None:
                source.set_tester(source=True, checker=True, loopback=True, **settings)
                self._send(burst.frames)
                return tester_counts(source, source.capture(), burst.frames), None
            checker.set_tester(checker=True, seed=burst.seed)
            source.set_tester(source=True, checker=source is checker, **settings)
            with self.listener.listening() as recording:
                self._send(burst.frames)
                self._first.sender.await_burst_end(0)
                captured = _await_frames(checker, burst.frames)
        return tester_counts(checker, captured, burst.frames), recording.samples()

    def _send(self, frames: int) -> None:
        """However this ends, the burst does too. Without a host it ends after `frames`."""
        driver = self._first.driver
        try:
            driver.send(frames)
            driver.wait(PATIENCE_S)
        except BaseException:
            with suppress(RuntimeError, MetamuxError):
                driver.send(0)
                driver.wait(PATIENCE_S)
            raise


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


def _first_channel(edges: list[Any]) -> list[str]:
    """The names of the DUC, the radio and the DDC."""
    between = [edge.dst_blockid for edge in edges[:-1]]
    kinds = [name.partition("/")[2].partition("#")[0] for name in between]
    if kinds != ["DUC", "Radio", "DDC"] or any(edge.dst_port for edge in edges[:-1]):
        raise MetamuxError(
            "the image must wire the modem to port 0 of a DUC, a radio and a DDC, not to "
            + ", ".join(f"{edge.dst_blockid}:{edge.dst_port}" for edge in edges[:-1])
        )
    return between


def _await_frames(checker: Driver, sent: int) -> dict[str, int]:
    """The counters, once every frame is accounted for or no more seem to come."""
    seen, deadline = -1, 0.0
    while True:
        captured = checker.capture()
        accounted = captured["frames_checked"] + captured["frames_missed"]
        if accounted > seen:
            seen, deadline = accounted, time.monotonic() + PATIENCE_S
        if accounted >= sent or time.monotonic() > deadline:
            return captured
        time.sleep(0.01)
