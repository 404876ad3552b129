import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from metamux_host.cli import main
from metamux_host.recordings.receive import receive_file
from metamux_host.recordings.send import transmit_file
from metamux_host.recordings.writer import write_recording
from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

SAMPLES = Path(__file__).parent.parent / "samples"


def round_trip(sent, payload):
    (sent.folder / "sent").write_bytes(payload)
    transmit_file(sent.link, sent.folder / "sent", out=sent.meta, overwrite=True)
    assert receive_file(sent.meta, out=sent.out, overwrite=True).ok


@settings(
    derandomize=True,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.binary(max_size=300))
@example(b"")
@example(bytes(64))
@example(b"\xff" * 65)
def test_any_payload_survives(sent, payload):
    round_trip(sent, payload)
    assert sent.out.read_bytes() == payload


def test_the_papers_link_by_default_over_an_echo(sent):
    assert main(["tx", str(sent.folder / "sent"), "-o", str(sent.meta), "--overwrite"]) == 0
    recording = sigmf.fromfile(sent.meta, autoscale=False)  # which verifies the checksum
    recording.validate()
    assert (recording.datatype, recording.sample_rate) == ("ci16_le", 2e6)
    assert recording.get_global_field("metamux:link")["overlap"] == 128

    samples = np.fromfile(sent.data, "<i2").reshape(-1, 2)
    channel = Channel("echo", carrier_offset=0.003)
    heard = through_cable(channel, samples, 48, np.random.default_rng(1)).samples
    heard.astype("<i2").tofile(sent.folder / "heard.cs16")
    assert "carrier offset +0.00300" in sent.survives(name=sent.folder / "heard.cs16")


def test_the_rtl_receiver_says_the_same(sent):
    sent.save(through_cable(Channel("cable"), sent.samples, 40, np.random.default_rng(1)).samples)
    assert sent.survives("--backend", "rtl") == sent.survives()


def test_another_decoder_than_the_stored_one(sent):
    sent.survives("--decoder", "sir")


def test_a_recording_of_the_first_release(sent):
    assert receive_file(SAMPLES / "recording-1.sigmf-meta", out=sent.out).ok
    assert sent.out.read_bytes() == b"Overlapped chips, format 1.\n"


def test_the_stored_link_has_only_the_keys_of_format_1(sent):
    link = Link(overlap=16, engines=2, phase_noise=[(1e-3, -30), (0.1, -60)])
    transmit_file(link, sent.folder / "sent", out=sent.meta, overwrite=True)
    new, old = (
        json.loads(path.read_text())["global"]["metamux:link"]
        for path in (sent.meta, SAMPLES / "recording-1.sigmf-meta")
    )
    assert new.keys() == old.keys()


def test_frames_saved_from_the_middle_of_a_run(sent):
    frames = [transmit(sent.link, bytes([n]) * 64, 65535 + n, n == 2) for n in range(3)]
    path = write_recording(
        sent.link, frames, out=sent.folder / "x", fields={"first_sequence": 65535}
    )
    assert receive_file(path, out=sent.out).ok
    assert sent.out.read_bytes() == bytes(np.repeat([0, 1, 2], 64).tolist())


def test_memory_does_not_grow_with_the_file(sent):
    def peak(frames):
        tracemalloc.start()
        round_trip(sent, bytes(64 * frames))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(250) < peak(100) + 300_000  # the longer recording is 1.1 MB more, even as int16


@pytest.mark.parametrize("taken", ["meta", "data"])
def test_tx_replaces_neither_file_unasked(sent, taken):
    {"meta": sent.data, "data": sent.meta}[taken].unlink()
    before = {path: path.read_bytes() for path in sent.folder.iterdir()}
    assert main(["tx", str(sent.folder / "sent"), "-o", str(sent.meta)]) == 1
    assert "already exists" in sent.capsys.readouterr().err
    assert {path: path.read_bytes() for path in sent.folder.iterdir()} == before


def test_rx_replaces_no_file_unasked(sent):
    sent.out.write_bytes(b"mine")
    assert main(["rx", str(sent.meta), "-o", str(sent.out)]) == 1
    assert sent.out.read_bytes() == b"mine"
