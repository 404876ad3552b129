"""rx follows a recorder, and tx writes for a player."""

import gzip
import io
import os
import threading

import numpy as np
import pytest
import scipy.io

from metamux_host.cli import main
from metamux_host.recordings.containers import pipe
from metamux_host.recordings.reader import Recording
from metamux_host.recordings.receive import receive_samples
from metamux_host.recordings.source import Source

pytestmark = pytest.mark.timeout(120)


def stdin(monkeypatch, content):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))


def test_rx_leaves_a_recorder_that_never_ends(sent):
    os.mkfifo(fifo := sent.folder / "live")
    content, done = (sent.samples / 200 + 128).round().astype("u1").tobytes(), threading.Event()

    def record():
        with open(fifo, "wb", buffering=0) as file:
            for start in range(0, len(content), 1001):
                file.write(content[start : start + 1001])
            done.wait(100)

    recorder = threading.Thread(target=record, daemon=True)
    recorder.start()
    said = sent.survives(*sent.flags, name=fifo)
    assert "read as cu8" in said and recorder.is_alive()
    done.set()


def test_standard_input_through_a_backlog_that_wraps(sent, monkeypatch):
    monkeypatch.setattr(pipe, "BACKLOG_BYTES", 5000)
    stdin(monkeypatch, gzip.compress(sent.samples.astype("<i2").tobytes()))
    sent.survives(*sent.flags, name="-")


def test_pipes_that_cannot_be_read(sent, monkeypatch):
    stdin(monkeypatch, b"")
    sent.is_refused("standard input: it is empty", name="-")
    scipy.io.savemat(file := io.BytesIO(), {"x": sent.samples @ [1, 1j]})
    stdin(monkeypatch, file.getvalue())
    sent.is_refused("must be a file", name="-")


def test_ctrl_c_keeps_what_has_come(sent):
    def blocks():
        yield sent.samples[: sent.frame(3).start + 200] @ [1, 1j]
        yield np.zeros(0, complex)
        raise KeyboardInterrupt

    received = receive_samples(Source("radio", blocks()), out=sent.out, link=sent.link)
    assert not received.ok and sent.out.read_bytes() == sent.payload[: 3 * 64]


@pytest.mark.parametrize("suffix", ["wav", "cs16", "CF32", "cf64", "cs8", "cu8"])
def test_tx_writes_what_the_name_says(sent, suffix):
    out = sent.folder / f"x.{suffix}"
    assert main(["tx", str(sent.folder / "sent"), "-o", str(out), *sent.flags]) == 0
    samples = np.concatenate(list(Recording(out).blocks())).view(float).reshape(-1, 2)
    gain, rounding = (1.5, 128) if "8" in suffix else (1, 0)
    assert np.abs(samples - gain * sent.samples).max() <= rounding
    sent.survives(*sent.flags, name=out)


def test_tx_says_what_a_format_cannot_hold(sent):
    def tx(name, *flags):
        status = main(["tx", str(sent.folder / "sent"), "-o", str(sent.folder / name), *flags])
        return status, (sent.folder / name).exists(), sent.capsys.readouterr().err

    assert tx("x.wav", "--sample-rate-hz", "2000.5")[:2] == (2, False)
    assert tx("x.cf32", "--frequency-hz", "1e9")[:2] == (2, False)
    assert "8 bits leave" in tx("x.cs8")[2]


@pytest.mark.parametrize("is_there", [True, False])
def test_the_plot_is_drawn_with_or_without_frames(sent, is_there):
    sent.save(sent.samples if is_there else np.random.default_rng(1).integers(-99, 99, (9000, 2)))
    status, _, _ = sent.rx("--plot", str(plot := sent.folder / "link.svg"))
    drawn = plot.read_text()
    assert status == (not is_there) and "Spectrum" in drawn and "Carrier offset" in drawn
    assert ("6 of 6 frames intact" if is_there else "No frame was found") in drawn
    sent.is_refused("already exists", "--plot", str(plot))
