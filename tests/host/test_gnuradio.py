"""What needs no GNU Radio. tests/radio_tools has the rest."""

from dataclasses import replace

import numpy as np
import pytest

from links import SMALL
from metamux_host.cli import main
from metamux_host.gnuradio.packets import Joiner, packet_samples
from metamux_models.receiver import Receiver

PACKETS = [bytes([n]) * size for n, size in enumerate((3 * 64, 150, 1))]


@pytest.fixture(scope="module")
def frames():
    gap = np.zeros((500, 2), np.int64)
    bursts = [np.concatenate([gap, *packet_samples(SMALL, packet)]) for packet in PACKETS]
    receiver = Receiver(SMALL)
    return receiver.push(np.concatenate(bursts)) + receiver.flush()


def intact(frames):
    joiner = Joiner(SMALL)
    packets = [packet for frame in frames for packet in joiner.push(frame)]
    return [packet.payload for packet in packets if packet.metadata["crc_ok"]]


def test_a_packet_is_intact_exactly_if_all_of_its_frames_are(frames):
    owners = np.repeat(range(3), [3, 3, 1])
    for losses in np.ndindex(*[2] * len(frames)):
        expected = [each for n, each in enumerate(PACKETS) if not np.any(losses, where=owners == n)]
        pairs = list(zip(frames, losses, strict=True))
        assert intact([frame for frame, lost in pairs if not lost]) == expected
        assert intact([replace(frame, crc_ok=not lost) for frame, lost in pairs]) == expected


def test_frames_that_are_numbered_on_as_by_an_fpga_are_joined_too(frames):
    assert intact([replace(frame, sequence=n) for n, frame in enumerate(frames)]) == PACKETS


def test_installing_again_spares_a_changed_example(tmp_path, capsys):
    install = ["gnuradio", "--out", str(tmp_path)]
    assert main(install) == main(install) == 0
    assert len(list(tmp_path.glob("*.block.yml"))) == 2
    example = tmp_path / "metamux_examples/usrp.grc"
    example.write_text("mine")
    assert main(install) == 1 and "--overwrite" in capsys.readouterr().err
    assert example.read_text() == "mine"
