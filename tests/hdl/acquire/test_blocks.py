import numpy as np

from metamux_hdl.acquire.angle import Angle
from metamux_hdl.acquire.carrier import CarrierMeter, DcRemover
from metamux_hdl.acquire.rotator import Rotator
from metamux_hdl.streams import Section
from metamux_models.acquire import carrier
from metamux_models.acquire.rotator import rotate
from metamux_models.acquire.training import FLIP_BIT, template_table
from metamux_models.settings import Link
from metamux_sim import stimulus
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

LINK = Link(overlap=16, frame_bytes=4)


def full_scale(count, seed=0):
    rng = np.random.default_rng(seed)
    samples = rng.integers(-32768, 32768, (count, 2))
    return np.where(rng.random((count, 1)) < 0.3, np.where(samples < 0, -32768, 32767), samples)


def sections(*parts):
    names = np.repeat([name.value for name, _ in parts], [len(part) for _, part in parts])
    return stimulus.frames(*(part for _, part in parts)) | {"section": names}


def test_dc_remover():
    feed, expect = [], []
    for silence in (full_scale(128), np.full((128, 2), -32768), np.full((128, 2), 32767)):
        data = full_scale(20, 1)
        feed += [(Section.SILENCE, silence), (Section.DATA, data)]
        expect += [(Section.DATA, carrier.remove_dc(data, carrier.dc_offset(silence)))]
    check(DcRemover(), Case({"samples": sections(*feed)}, {"centred": sections(*expect)}))


def test_angle():
    rng = np.random.default_rng(0)
    corners = [[0, 0], [-1, 0], [-(2**19), -(2**19)], [2**19, 0], [-(2**40), 2**40 - 1]]
    vectors = np.concatenate([corners, rng.integers(-(2**40), 2**40, (20, 2)) >> np.c_[:40:2]])
    angles = [carrier.angle(*map(int, vector)) for vector in vectors]
    check(Angle(41), Case({"vectors": vectors}, {"angles": np.array(angles)}))


def test_carrier_meter():
    simulator = Simulator(CarrierMeter(LINK))
    for chips in (full_scale(512), np.full((512, 2), -32768), full_scale(512, 1) >> 13):
        simulator.run({"chips": chips}, gaps=0.3, linger=250)
        expected = carrier.measure_carrier(chips, template_table(LINK) // FLIP_BIT & 1)
        assert (simulator["step"], simulator["power"], simulator["busy"]) == (*expected, 0)


def test_rotator():
    samples, step = full_scale(300), -123_456_789
    order = (Section.LEAD, Section.TRAINING, Section.DATA)
    turned = [*np.split(rotate(samples[:200], step), [50]), rotate(samples[200:], step)]
    feed = {"samples": sections(*zip(order, np.split(samples, [50, 200]), strict=True))}
    expect = {"rotated": sections(*zip(order, turned, strict=True))}
    check(Rotator(), Case(feed, expect, {"step": step}))
