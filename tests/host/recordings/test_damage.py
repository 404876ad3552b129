"""What rx writes and says when frames are damaged, missing, repeated or foreign."""

import io

import numpy as np
import pytest

from metamux_host.recordings.assembly import Assembly, State
from metamux_host.recordings.framing import PlainModem
from metamux_host.recordings.receive import receive_file
from metamux_host.recordings.send import signal
from metamux_models.frame import GUARD_CHIPS, Frame, pilot_chips
from metamux_models.transmit.transmitter import transmit


def spoil(sent, index, byte):
    """Turn over the signal of one of the body's bytes: 0 to 7 are the header's."""
    first = sent.frame(index).start + 2 * (GUARD_CHIPS + pilot_chips(sent.link) + 4 * byte)
    sent.samples[first + 16 : first + 24] *= -1


def pieces(data):
    return [data[start : start + 64] for start in range(0, len(data), 64)]


def test_a_damaged_frame_is_written_as_decoded(sent):
    spoil(sent, 2, 60)
    sent.save(sent.samples)
    status, received, said = sent.rx()
    assert status == 1 and "frame 2 is damaged (64 bytes from byte 128)" in said
    assert received != sent.payload
    assert received[:160] + received[192:] == sent.payload[:160] + sent.payload[192:]


@pytest.mark.parametrize("index", [0, 3, 5])
def test_a_frame_without_a_header_keeps_its_place(sent, index):
    spoil(sent, index, 2)
    sent.save(sent.samples)
    result = receive_file(sent.meta, out=sent.out)
    assert (result.damaged, result.missing, result.flaws) == ([range(index, index + 1)], [], [])
    same = np.equal(*(np.array(pieces(x), object) for x in (sent.out.read_bytes(), sent.payload)))
    assert np.delete(same, index).all() and result.file_bytes == len(sent.payload)


@pytest.mark.parametrize(("first", "final"), [(0, 0), (2, 3), (4, 5)])
def test_missing_frames_are_zeros(sent, first, final):
    sent.save(np.delete(sent.samples, np.s_[sent.frame(first).start : sent.frame(final).stop], 0))
    status, received, said = sent.rx()
    expected = [
        bytes(len(p)) if first <= n <= final else p for n, p in enumerate(pieces(sent.payload))
    ]
    assert status == 1 and received == b"".join(expected)
    assert (f"frames {first} to {final} are" if first else "frame 0 is") + " missing" in said
    assert ("truncated" in said) == (final == 5)


def test_a_raw_file_that_ends_early_is_no_success(sent):
    sent.samples[: sent.frame(4).start].astype("<i2").tofile(sent.folder / "cut.cs16")
    status, received, said = sent.rx(*sent.flags, name=sent.folder / "cut.cs16")
    assert (status, received) == (1, sent.payload[:256]) and "truncated" in said


def test_a_recording_that_ends_inside_the_last_frame(sent):
    sent.save(sent.samples[: sent.frame(5).stop - 300])
    status, received, said = sent.rx()
    assert (status, received) == (1, sent.payload) and "truncated: it ends inside a frame" in said


def test_a_loop_fills_its_own_gaps(sent):
    clean = sent.samples.copy()
    spoil(sent, 4, 30)
    sent.save(
        np.concatenate([sent.samples[sent.frame(2).start + 700 :], clean[: sent.frame(4).stop]])
    )
    sent.survives()


@pytest.mark.parametrize(("sequence", "last"), [(0, False), (2, True), (6, False)])
def test_a_second_file_is_not_mixed_in(sent, sequence, last):
    sent.save(np.concatenate([sent.samples, transmit(sent.link, bytes(64), sequence, last)]))
    sent.is_refused("more than one file")


def test_wrong_link_settings_are_named(sent):
    sent.is_refused("give --frame-bytes 64", "--frame-bytes", "65")
    status, _, said = sent.rx("--frame-bytes", "63")
    assert status == 1 and "no frame is intact" in said


@pytest.mark.parametrize("rms", [0, 3000])
def test_silence_and_noise_give_no_file(sent, rms):
    sent.save(np.random.default_rng(1).normal(0, rms, (30_000, 2)).astype(np.int64))
    sent.is_refused("no frame was found")


def test_numbers_and_times_may_wrap():
    file, count, period = io.BytesIO(), 70_000, 100_000
    assembly = Assembly(file, 1, period, 0)
    for index in range(count):
        fine, last, start = index != 42_950, index == count - 1, index * period % 2**32
        if index not in (42_949, 65_536):  # the count of samples wraps after the first of these
            assembly.add(
                Frame(bytes([index % 251]), fine, fine, last, index % 2**16, 1, start, 0, 0, 0, 0)
            )
    assert assembly.finish(None) == count
    assert assembly.runs(State.HEADERLESS) == [range(42_950, 42_951)]
    wrong = np.frombuffer(file.getvalue(), np.uint8) != np.arange(count) % 251
    assert np.flatnonzero(wrong).tolist() == [42_949, 65_536]


@pytest.mark.parametrize(
    ("cut", "backend", "is_old"), [(3, "model", False), (5, "rtl", False), (1, "model", True)]
)
def test_halves_of_two_files_are_no_success(sent, cut, backend, is_old):
    other = pieces(sent.payload[::-1])
    if is_old:  # with no tags
        frames = [transmit(sent.link, piece, n, n == 5) for n, piece in enumerate(other)]
    else:
        frames = list(signal(PlainModem(sent.link), io.BytesIO(b"".join(other))))[1:]
    sent.save(np.concatenate([sent.samples[: sent.frame(cut).start], *frames[cut:]]))
    status, _, said = sent.rx("--backend", backend)
    assert status == 1 and "6 of 6 frames intact" in said and "more than one file" in said


def test_output_is_bounded_by_the_recording(sent):
    frames = [transmit(sent.link, bytes([n]) * 64, 20_000 * n, n == 2) for n in (1, 2)]
    sent.save(np.concatenate(frames))
    status, received, said = sent.rx()
    assert (status, received) == (1, b"\1" * 64 + b"\2" * 64) and "are left out" in said
    assert "frames 20001 to 39999 are missing" in said

    sent.document["global"]["metamux:file_bytes"] = 4_000_000
    sent.save(sent.samples[: sent.frame(2).start])
    assert sent.rx()[:2] == (1, sent.payload[:128])


def test_a_failing_link_names_its_cause_and_no_healthy_ebn0(sent):
    sent.save(
        sent.samples + np.random.default_rng(1).normal(0, 400, sent.samples.shape).astype(int)
    )
    status, _, said = sent.rx()
    assert status == 1 and "likely cause: noise" in said and "\nEb/N0" not in said


@pytest.mark.parametrize("lost", [300, 2500])
def test_an_overflow_is_named_unless_other_frames_are_damaged_too(sent, lost):
    def cause():
        first = sent.frame(2).stop - 400
        sent.save(np.delete(sent.samples, np.s_[first : first + lost], 0))
        return receive_file(sent.meta, out=sent.out, overwrite=True).cause

    assert f"about {lost} samples are missing, in one place from frame 2 on" in cause()
    spoil(sent, 0, 60)
    assert "samples are missing" not in cause()
