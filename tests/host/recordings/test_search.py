"""The signal is found off centre, beside others and at a rate that nobody stated."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample_poly

from metamux_host.recordings import lock
from metamux_host.recordings.receive import receive_file, receive_samples
from metamux_host.recordings.search import find_signal
from metamux_host.recordings.source import Source
from metamux_host.recordings.tuning import Tuning
from metamux_models.errors import MetamuxError
from metamux_models.transmit.transmitter import transmit

RMS = 10 ** (-15 / 20)


def signal(sent, up=1, down=1):
    x = sent.samples @ [1, 1j] / 32768
    return x if up == down else resample_poly(x, up, down, window=("kaiser", 10))


def moved(x, cycles):
    return x * np.exp(2j * np.pi * cycles * np.arange(len(x)))


def fm(count, deviation):
    return np.exp(1j * deviation / 0.003 * np.sin(2 * np.pi * 0.003 * np.arange(count)))


def raw(sent, x):
    x.astype("c8").tofile(sent.folder / "x.cf32")
    return sent.folder / "x.cf32"


def receive(sent, x, **options):
    received = receive_file(raw(sent, x), out=sent.out, link=sent.link, overwrite=True, **options)
    assert received.ok and sent.out.read_bytes() == sent.payload
    return received


@pytest.mark.parametrize(("offset", "spike"), [(0.02, 0), (-0.07, 0.3), (0.4, 0.3j), (-0.95, 0)])
def test_anywhere_in_the_band_beside_a_dc_spike(sent, offset, spike):
    received = receive(sent, moved(signal(sent), offset / 2) + spike)
    assert received.quality.carrier_offset == pytest.approx(offset, abs=1e-4)
    assert f"carrier is {1000 * offset:+.1f} kHz" in " ".join(received.notes)


@pytest.mark.parametrize(("spike", "is_shifted"), [(0.001, False), (0.05, True)])
def test_a_small_offset_is_left_to_the_receiver_only_if_no_spike_hides_frames(
    sent, spike, is_shifted
):
    tuning = find_signal(sent.link, 32768 * (moved(signal(sent), 0.02) + spike))
    assert tuning.carrier == pytest.approx(0.04 * is_shifted, abs=0.01)


def test_the_recorders_image_is_removed_before_the_shift(sent):
    x = moved(signal(sent), 0.06)
    received = receive(sent, x + 0.05j * x.conj() + 0.1)
    assert "image of -26 dBc was removed" in " ".join(received.notes)


def test_one_wild_float_does_not_hide_the_signal(sent):
    x = moved(signal(sent), 0.2)
    x[100] = 1e30
    receive(sent, x)


def test_the_report_says_where_it_was_in_a_mirrored_recording(sent):
    name = raw(sent, moved(signal(sent), 0.1).conj())
    said = sent.survives(*sent.flags, "--sample-rate-hz", "2e6", name=name)
    assert "-200.0 kHz from the recording's centre" in said and "swapped" in said


@pytest.mark.parametrize(
    ("place", "deviation", "note"), [(-0.15, 0.02, "beside ours"), (0.05, 0, "interference at -")]
)
def test_beside_a_stronger_station(sent, place, deviation, note):
    x = moved(signal(sent, 2), 0.15) + 0.02
    x += 10 * RMS * moved(fm(len(x), deviation), place)
    assert note in " ".join(receive(sent, x, sample_rate_hz=4e6).notes)


def test_the_flag_chooses_between_two_links(sent):
    other = np.concatenate([transmit(sent.link, bytes(64), n, n == 5) for n in range(6)])
    other = resample_poly(other @ [1, 1j] / 32768, 3, 1, window=("kaiser", 10))
    x = moved(signal(sent, 3), 0.3)
    x[1000 : 1000 + len(other)] += 2 * other
    receive(sent, x, sample_rate_hz=6e6, offset_hz=1.79e6)
    flags = (*sent.flags, "--sample-rate-hz", "6e6", "--offset-hz")
    sent.is_refused("no frame was found near --offset-hz", *flags, "-1.8e6", name=raw(sent, x))
    sent.is_refused("within the band", *flags, "3.1e6", name=raw(sent, x))


@pytest.mark.parametrize(
    ("up", "down", "stated", "note"),
    [
        (6, 5, None, "has 2.4"),
        (3, 4, 10e6, "stated rates fit no frame"),
        (10, 1, 2e6, "samples a chip"),
    ],
)
def test_an_unknown_or_wrong_rate(sent, up, down, stated, note):
    x = moved(signal(sent, up, down), 0.05) + 0.1
    received = receive(sent, x, sample_rate_hz=stated)
    assert note in " ".join(received.notes).replace("2.3999", "2.4")
    assert received.quality.carrier_offset == pytest.approx(0.1 * up / down, abs=1e-3)


def test_a_name_that_gives_the_wrong_type(sent):
    (sent.samples / 32768).astype("<f4").tofile(sent.folder / "x.cs16")
    assert "only as cf32" in sent.survives(*sent.flags, name=sent.folder / "x.cs16")


def test_a_faint_start_does_not_clip_a_loud_end(sent):
    x = signal(sent)
    receive(sent, np.concatenate([x[: sent.frame(4).start] / 30, np.zeros(140_000), x]))


def test_a_usual_recording_reaches_the_receiver_unchanged(sent):
    tuning = find_signal(sent.link, sent.samples @ [1, 1j])
    assert tuning == Tuning()
    assert np.array_equal(tuning.apply(sent.samples @ [1, 1j])[256:], sent.samples)


def test_how_samples_are_cut_into_blocks_changes_nothing(sent):
    tuning, x = Tuning(5, 0.1, 1.2, ((0.3, 0.4),)), signal(sent, 2) * 32768
    pieces = np.split(x, [1, 700, 700, 9000, 20_000])
    assert np.abs(np.concatenate(list(tuning.stream(pieces))) - tuning.apply(x)).max() <= 1


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(lock, "_WINDOW_LIMITS", (1 << 15, 1 << 15))


def noise(blocks):
    rng = np.random.default_rng(1)
    return (rng.normal(0, 1, 1 << 14).view(complex) for _ in range(blocks))


@pytest.mark.parametrize("wait", [60_000, 63_500, 68_000])
def test_a_late_burst_in_a_stream_is_whole_wherever_the_windows_end(sent, small_windows, wait):
    x = np.concatenate([np.zeros(wait), moved(signal(sent), 0.2) * 32768, np.zeros(80_000)])
    blocks = (
        part + hiss[: len(part)]
        for part, hiss in zip(np.array_split(x, 20), noise(20), strict=True)
    )
    assert receive_samples(Source("radio", blocks), out=sent.out, link=sent.link).ok
    assert sent.out.read_bytes() == sent.payload


def test_a_search_in_vain_holds_no_more_for_a_longer_stream(sent, small_windows):
    def peak(blocks):
        tracemalloc.start()
        with pytest.raises(MetamuxError, match="no frame was found"):
            receive_samples(Source("radio", noise(blocks)), out=sent.out, link=sent.link)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(12) + 300_000 > peak(48)  # the longer stream is 4.7 MB more
