import numpy as np
import pytest

from metamux_host.cli import main
from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel

PAYLOAD = np.random.default_rng(1).bytes(5000)


def send(folder, *flags, payload=PAYLOAD):
    (folder / "sent").write_bytes(payload)
    assert main(["tx", f"{folder}/sent", "-o", f"{folder}/take", "--fec", "ldpc", *flags]) == 0
    return np.fromfile(folder / "take.sigmf-data", "<i2").reshape(-1, 2).astype(np.int64)


def receive(recording, *flags):
    out = recording.with_name("received")
    return main(["rx", str(recording), "-o", str(out), "--overwrite", *flags]), out.read_bytes()


@pytest.mark.parametrize("backend", ["model", "rtl"])
def test_the_metadata_tells_rx_of_the_code(tmp_path, backend):
    small = ["--overlap", "16", "--particles", "4", "--lanes", "1", "--lookahead", "16"]
    send(tmp_path, "--ldpc-frame", "short", *small)
    assert receive(tmp_path / "take.sigmf-meta", "--backend", backend) == (0, PAYLOAD)


def test_a_raw_recording_far_below_the_floor_comes_back_whole_until_samples_are_lost(
    tmp_path, capsys
):
    rng, path = np.random.default_rng(1), tmp_path / "heard.cs16"
    heard = through_cable(Channel("cable"), send(tmp_path), 35.5, rng, code_rate=0.6).samples
    heard.astype("<i2").tofile(path)
    assert receive(path, "--fec", "ldpc") == (0, PAYLOAD)

    heard[5000:40000] = 0
    heard.astype("<i2").tofile(path)
    status, received = receive(path, "--fec", "ldpc")
    assert (status, len(received), received[4850:]) == (1, len(PAYLOAD), PAYLOAD[4850:])
    assert "frame 0 is damaged" in capsys.readouterr().err


def test_a_codeword_size_needs_the_code(tmp_path, capsys):
    assert main(["tx", __file__, "-o", f"{tmp_path}/take", "--ldpc-frame", "short"]) == 2
    assert "option of fec ldpc" in capsys.readouterr().err


def test_a_raw_recordings_code_and_rate_are_recognized(tmp_path, capsys):
    samples = send(tmp_path, "--overlap", "16", "--ldpc-rate", "3/4")
    samples[:, ::-1].astype("<i2").tofile(path := tmp_path / "heard.cs16")
    assert receive(path, "--overlap", "16") == (0, PAYLOAD)
    assert "rate 3/4, in normal codewords" in capsys.readouterr().err


@pytest.mark.parametrize("flags", [(), ("--fec", "ldpc")])
def test_an_overflow_costs_one_codeword(tmp_path, capsys, flags):
    samples = send(tmp_path, "--overlap", "16", payload=PAYLOAD[:4000])
    np.delete(samples, np.s_[9000:45000], 0).astype("<i2").tofile(path := tmp_path / "heard.cs16")
    status, received = receive(path, "--overlap", "16", *flags)
    lines = capsys.readouterr().err.splitlines()
    assert (status, len(received)) == (1, 4850) and "0 of 1 frames" in lines[0]
    assert len(set(lines)) == len(lines)


def test_codewords_of_two_files_are_no_success(tmp_path, capsys):
    flags = "--overlap", "16", "--ldpc-frame", "short", "--overwrite"
    first, second = (send(tmp_path, *flags, payload=PAYLOAD[n:][:2000]) for n in (0, 1))
    half, path = len(first) // 2, tmp_path / "joined.cs16"
    np.concatenate([first[:half], second[half:]]).astype("<i2").tofile(path)
    assert receive(path, "--overlap", "16")[0] == 1
    assert "more than one file" in capsys.readouterr().err
