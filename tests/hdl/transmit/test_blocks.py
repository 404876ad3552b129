import numpy as np
import pytest

from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.transmit.framer import Framer
from metamux_hdl.transmit.interpolator import Interpolator
from metamux_hdl.transmit.packer import Packer
from metamux_hdl.transmit.transmitter import Transmitter
from metamux_models import frame
from metamux_models.settings import Link
from metamux_models.transmit.interpolator import interpolate
from metamux_models.transmit.transmitter import SILENCE, frame_chips, transmit
from metamux_sim import stimulus
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

LINK = Link(overlap=5, frame_bytes=6)
FRAMES = [(b"sixbyt", 0, False), (b"es", 1, True), (b"whole!", 2, True), (b"\xff", 3, True)]


def bodies(frames):
    parts = [frame.pack_body(LINK, *each) for each in frames]
    clear = [np.packbits(p ^ frame.scrambler()[: len(p)], bitorder="little") for p in parts]
    return stimulus.frames(*clear) | {"ends_packet": np.repeat([f[2] for f in frames], 18)}


def test_packer():
    feed = {"payload": stimulus.packets(b"sixbytes", b"whole!", b"\xff")}
    check(Packer(), Case(feed, {"body": bodies(FRAMES)}, {"frame_bytes": LINK.frame_bytes}))


def test_framer():
    silence = ((SILENCE[0][0], SILENCE[0][1] + LINK.overlap - 1), (0, 0))
    chips = [np.pad(2 * frame_chips(LINK, *each).astype(int) - 1, silence) for each in FRAMES[:2]]
    expect = {"chips": stimulus.frames(np.concatenate(chips))}
    feed, inputs = {"body": bodies(FRAMES[:2])}, {"overlap": LINK.overlap}
    check(Framer(LINK), Case(feed, expect, inputs, scenarios=("clean", "reset")))


def test_interpolator_saturates():
    chips = np.random.default_rng(0).choice([-32768, 32767, 5], (80, 2))
    samples = interpolate(chips)
    assert samples.max() == 32767
    feed, expect = {"chips": stimulus.frames(chips)}, {"samples": stimulus.frames(samples)}
    check(Interpolator(8), Case(feed, expect))


@pytest.mark.parametrize("engines", [2, 4])
def test_a_faster_transmitter_keeps_its_pace_and_its_samples(engines):
    built, loaded = (
        Link(overlap=k, max_overlap=21, frame_bytes=6, engines=engines) for k in (21, 9)
    )
    simulator = Simulator(Transmitter(built))
    for link, stalls in ((built, 0), (loaded, 0.5)):
        if link != built:
            simulator.run({"taps": BLOCKS["transmitter"].tap_writes(link)}, linger=5)
        simulator["overlap"] = link.overlap
        simulator.reset()
        expected = np.concatenate([transmit(link, *each) for each in FRAMES])
        feed, before = stimulus.packets(b"sixbytes", b"whole!", b"\xff"), simulator.cycles
        sent = simulator.run({"payload": feed}, until={"samples": len(expected)}, stalls=stalls)
        assert np.array_equal(sent["samples"]["data"], expected)
        assert np.flatnonzero(sent["samples"]["last"]).size == 3
        assert stalls or simulator.cycles - before < len(expected) * 4 // engines + 80
