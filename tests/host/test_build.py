import json
import re

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from links import SMALL_FLAGS
from metamux_boards.project import Project
from metamux_boards.routing import Timing
from metamux_boards.synthesis import Resources
from metamux_hdl.control.serial_bridge import SerialBridge
from metamux_hdl.control.uart import UartReceiver, UartTransmitter
from metamux_hdl.modem import Modem
from metamux_hdl.station import LED_COUNT
from metamux_host.cli import main
from metamux_models.control.registers import Part
from metamux_models.control.serial_protocol import BAUD
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

ECP5_85F_PREAMBLE, ECP5_85F_ID = b"\xff\xff\xbd\xb3", bytes.fromhex("41113043")


def build(board, out, *flags):
    return main(["build", board, "--out", str(out), *SMALL_FLAGS, *flags])


class TransmitterStation(wiring.Component):
    """The serial port, the registers and the transmitter: a receiver takes ten minutes to route."""

    def __init__(self, link, clock_mhz):
        self.link, self.divisor = link, clock_mhz * 10**6 // BAUD
        super().__init__({"uart_rx": In(1), "uart_tx": Out(1), "leds": Out(LED_COUNT)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.modem = modem = Modem(self.link, Part.TRANSMITTER)
        m.submodules.bridge = bridge = SerialBridge()
        m.submodules.listener = listener = UartReceiver(self.divisor)
        m.submodules.talker = talker = UartTransmitter(self.divisor)
        wiring.connect(m, listener.bytes, bridge.received)
        wiring.connect(m, bridge.sent, talker.bytes)
        wiring.connect(m, bridge.bus, modem.bus)
        m.d.comb += [
            listener.line.eq(self.uart_rx),
            self.uart_tx.eq(talker.line),
            modem.tx_payload.valid.eq(listener.bytes.valid),
            modem.tx_payload.payload.data.eq(listener.bytes.payload),
            modem.tx_samples.ready.eq(1),
        ]
        m.d.sync += self.leds.eq(modem.tx_samples.payload.as_value().xor())
        return m


@pytest.mark.slow
def test_a_small_bitstream_is_built_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("metamux_boards.project.Station", TransmitterStation)
    monkeypatch.setattr("metamux_host.hardware.build.cycles_per_frame", lambda _: 10_000)
    assert build("ulx3s-85f", tmp_path) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    bitstream = (tmp_path / report["bitstream"]).read_bytes()
    assert ECP5_85F_PREAMBLE in bitstream[:100] and ECP5_85F_ID in bitstream[:100]
    log = (tmp_path / "nextpnr-ecp5.log").read_text()
    routed = float(re.findall(r"Max frequency .*: ([\d.]+) MHz", log)[-1])
    assert report["clock_mhz"] <= report["fmax_mhz"] == pytest.approx(routed, abs=0.02)

    # A frame in 10,000 cycles has 512 bits of payload, and on the air one bit for each sample.
    microseconds = 10_000 / report["clock_mhz"]
    samples = len(transmit(Link(**report["link"]), bytes(64), 0, True))
    assert report["net_mbit_per_s"] == pytest.approx(512 / microseconds, abs=0.01)
    assert report["mbit_per_s"] == pytest.approx(samples / microseconds, abs=0.01)
    assert report["cycles_per_chip"] == pytest.approx(10_000 / (samples / 2), abs=0.01)
    assert report["luts"] > 1000 and report["dsps"] > 0


@pytest.fixture
def skip_tools(monkeypatch):
    """Leaves the decisions and the files, for the cases that would each cost minutes."""
    monkeypatch.delenv("AMARANTH_ENV_VIVADO", raising=False)
    monkeypatch.setenv("VIVADO", "no-such-vivado")
    for export in ("to_verilog", "to_rtlil"):
        monkeypatch.setattr(f"metamux_boards.project.{export}", lambda *_: "")
    monkeypatch.setattr(Project, "synthesize", lambda _: Resources(1, 2, 3, 4))
    monkeypatch.setattr("metamux_host.hardware.build.cycles_per_frame", lambda _: 10_000)


@pytest.mark.parametrize("board", ["genesys2", "arty-a7-100t"])
def test_without_vivado_timing_is_said_to_be_unchecked(board, skip_tools, tmp_path, capsys):
    assert build(board, tmp_path) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["timing"], report["fmax_mhz"], report["bitstream"]) == ("unchecked", None, None)
    assert f"-part {report['part']}" in (tmp_path / "top.tcl").read_text()
    assert "UNCHECKED" in capsys.readouterr().out


def test_a_missed_clock_fails_and_leaves_no_stale_result(skip_tools, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Project, "_route_ecp5", lambda *_: Timing(59.9, "the path"))
    for name in ("top.bit", "report.json"):
        (tmp_path / name).write_text("from an earlier build")
    assert build("ulx3s-85f", tmp_path, "--clock-mhz", "60", "--overwrite") == 1
    assert "timing is not met: 59.9 MHz" in capsys.readouterr().err
    assert (tmp_path / "critical_path.txt").read_text() == "the path\n"
    assert not (tmp_path / "top.bit").exists() and not (tmp_path / "report.json").exists()


@pytest.mark.parametrize(
    ("board", "flags", "cause"),
    [
        ("ulx3s-85f", ["--clock-mhz", "97"], "PLL cannot make 97 MHz"),
        ("ulx3s-85f", ["--clock-mhz", "0"], "clock_mhz must be from"),
        ("ulx3s-85f", ["--overlap", "500"], "overlap of 192 or less"),
        ("genesys2", ["--program"], "needs Vivado"),
        ("zedboard", [], "invalid choice"),
    ],
)
def test_mistakes_get_one_line_and_no_folder(board, flags, cause, skip_tools, tmp_path, capsys):
    assert build(board, tmp_path / "out", *flags) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    (tmp_path / "top.bit").write_text("precious")
    assert build("ulx3s-85f", tmp_path) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "top.bit").read_text() == "precious"
