"""Real pyserial, through a pseudo-terminal, to the UART pins of a Verilated board."""

import json
import os
import random
import select
import threading
import time
import tty
from contextlib import closing
from dataclasses import asdict, replace

import numpy as np
import pytest

from links import SMALL
from metamux_host.cli import main
from metamux_host.devices.driver import Driver
from metamux_host.devices.serial_bus import SerialBus
from metamux_host.harness.sources.base import Job
from metamux_models.control.registers import ID, REGISTERS
from metamux_models.control.serial_protocol import Kind, Parser, encode
from metamux_models.errors import MetamuxError
from metamux_models.tester.loopback import loopback_tally
from metamux_sim.board import SimulatedBoard

TIMEOUT = 30  # the simulated board is slow


class Cable:
    """`port` is the host's end. `to_board` and `to_host` may change the bytes on their way."""

    def __init__(self, board):
        self.board, self.to_board, self.to_host = board, bytes, bytes
        self._end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        self.port = os.ttyname(self._host_end)
        self.is_plugged = True
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def _carry(self):
        while self.is_plugged:
            is_waiting = select.select([self._end], [], [], 0.001)[0]
            sent = self.to_board(os.read(self._end, 100)) if is_waiting else b""
            os.write(self._end, self.to_host(self.board.run(sent, 0 if sent else 1000)))
        os.close(self._end)

    def close(self):
        self.is_plugged = False
        self._thread.join()
        os.close(self._host_end)


@pytest.fixture
def cable():
    with closing(Cable(SimulatedBoard(SMALL))) as cable:
        yield cable


def connect(cable, timeout=TIMEOUT):
    return closing(SerialBus(cable.port, timeout))


def ber(cable, out, *flags):
    common = ["--backend", "serial", "--port", cable.port, "--port-timeout", str(TIMEOUT)]
    link = ["--overlap", "12", "--pulse", "rect", "--particles", "4", "--frame-bytes", "32"]
    return main(["ber", *common, *link, "--min-frame-errors", "0", "--out", str(out), *flags])


def test_the_boards_curve_is_the_models(cable, tmp_path):
    """From where headers are lost to where nothing is, with a pulse that had to be loaded."""
    assert ber(cable, tmp_path / "ber.json", "--ebn0", "10,15,25", "--max-bits", "1024") == 0
    points = json.loads((tmp_path / "ber.json").read_text())["points"]
    link = replace(SMALL, overlap=12, pulse="rect", frame_bytes=32)
    for point in points:
        seed = int(Job(1, point["ebn0_db"], 0, 4).rng().integers(1 << 32))
        tally = loopback_tally(link, 4, point["ebn0_db"], seed)
        missed = 4 - tally.frames_checked
        assert (point["frames"], point["bits"], point["events"]["missed_frames"]) == (
            4,
            1024,
            missed,
        )
        assert point["bit_errors"] == tally.bit_errors + missed * 128
        assert point["frame_errors"] == tally.frame_errors + missed
    assert points[0]["ber"] > 0.1 and points[2]["bit_errors"] == 0
    assert points[2]["measured"]["measured_ebn0_db"] == pytest.approx(25, abs=1.5)


def test_the_built_link_runs_unloaded_and_shows_inserted_errors(cable):
    with connect(cable) as bus:
        driver = Driver(bus)
        driver.set_tester(source=True, checker=True, loopback=True)
        driver["insert_errors"] = 70
        driver.send(2)
        driver.wait(TIMEOUT)
        captured = driver.capture()
    clean = asdict(loopback_tally(SMALL, 2, None, 0))
    expected = clean | {"frame_errors": 2, "bit_errors": 70, "squared_errors": 64**2 + 6**2}
    expected |= {"frames_sent": 2, "frames_received": 2, "frames_damaged": 0, "bits": 1024}
    assert expected.items() <= captured.items()
    assert cable.board.simulator["leds"] & 0b1110 == 0b0110


def damage(seed, share):
    """Changes, drops or doubles that share of the bytes."""
    rng = random.Random(seed)

    def damaged(byte):
        faults = [[byte ^ 1 << rng.randrange(8)], [], [byte, byte]]
        return rng.choice(faults) if rng.random() < share else [byte]

    return lambda sent: bytes(each for byte in sent for each in damaged(byte))


def test_damaged_bytes_lose_no_access_and_repeat_no_write(cable):
    cable.to_board, cable.to_host = damage(1, 0.002), damage(2, 0.002)
    with connect(cable, timeout=4) as bus:
        bus.write(REGISTERS["table_value"].address, [0] * 150)
        addresses = [REGISTERS[name].address for name in ("id", "table_index", "particles")]
        assert bus.read(addresses * 40) == [ID, 150, 4] * 40
        assert bus.retries >= 3


def test_a_refused_access_is_named_and_the_next_one_works(cable):
    with connect(cable) as bus:
        with pytest.raises(MetamuxError, match="refused to write 17 to 0x088"):
            bus.write(REGISTERS["overlap"].address, [17, 5])
        with pytest.raises(MetamuxError, match="refused to read 0xFFC"):
            bus.read([0xFFC])
        assert bus.read([0]) == [ID]


def test_a_board_that_was_reset_is_noticed(cable):
    def reset_once(sent):
        cable.board.simulator.reset()
        cable.to_board = bytes
        return sent

    with connect(cable, timeout=4) as bus:
        bus.read([0] * 64)  # so that the sequence is back at 0, as after a reset
        cable.to_board = reset_once
        with pytest.raises(MetamuxError, match="was reset"):
            bus.read([0])


def rewriting(change):
    parser = Parser()
    return lambda sent: b"".join(change(message) for message in parser.push(sent))


@pytest.mark.parametrize(
    ("to_host", "cause"),
    [
        (lambda sent: b"", "no answer on .* in 1 s"),
        (lambda sent: np.random.default_rng(0).bytes(20), "no answer"),
        (rewriting(lambda reply: encode(reply._replace(version=2))), "serial protocol 2"),
        (rewriting(lambda reply: encode(reply) * (reply.kind == Kind.SYNCED)), "bytes are damaged"),
    ],
    ids=["silent", "babbling", "newer", "lossy"],
)
def test_a_board_that_cannot_be_understood_is_an_error_within_seconds(cable, to_host, cause):
    cable.to_host, started = to_host, time.monotonic()
    with connect(cable, timeout=1) as bus, pytest.raises(MetamuxError, match=cause):
        bus.read([0])
    assert time.monotonic() - started < 10


def test_a_pulled_cable_keeps_the_finished_points(cable, tmp_path, capsys):
    out = tmp_path / "ber.json"

    def pull_after_a_point(sent):
        if out.exists() and any(each["bits"] for each in json.loads(out.read_text())["points"]):
            cable.is_plugged = False
        return sent

    cable.to_board = pull_after_a_point
    assert ber(cable, out, "--ebn0", "25,26", "--max-bits", "256") == 1
    assert f"lost the board on {cable.port}" in capsys.readouterr().err
    assert json.loads(out.read_text())["points"][0]["bits"] == 256


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "cannot open {port}: No such file"),
        (["--ebn0", "80"], "-6 to 72 dB"),
        (["--channel", "cable"], "its own white noise"),
        (["--port-timeout", "0"], "port_timeout"),
    ],
)
def test_mistakes_get_one_line(flags, cause, tmp_path, capsys):
    port = tmp_path / "absent"
    assert main(["ber", "--backend", "serial", "--port", str(port), *flags]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause.format(port=port) in line
