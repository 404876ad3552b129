from dataclasses import replace

import numpy as np
import pytest

from metamux_hdl.acquire.detector import Detector
from metamux_models.acquire import detector
from metamux_models.acquire.training import ENVELOPE_BIT, template_table
from metamux_models.frame import air_chips
from metamux_models.settings import Link
from metamux_models.tables import Table
from metamux_models.transmit.transmitter import transmit
from metamux_sim.bench.runner import Case, check
from metamux_sim.dut import Dut
from metamux_sim.loop import Simulator

LINK = Link(overlap=16, frame_bytes=4)


def frames(link, deviations, turn):
    rng, clean = np.random.default_rng(0), transmit(link, b"", 0, True) @ [1, 1j]
    turned = clean * np.exp(1j * np.pi * turn * np.arange(len(clean)))
    rails = turned.view(float).reshape(-1, 2)
    return np.concatenate([rails + rng.normal(0, d, rails.shape) for d in deviations]).astype(int)


def declarations(link, samples, mask=-1):
    found = detector.Detector(template_table(link) & mask, 2 * air_chips(link)).push(samples)
    return np.isin(np.arange(len(samples)), found)


def test_the_envelope_finds_frames_whose_carrier_is_far_off():
    link = Link(frame_bytes=4)
    samples = np.concatenate([frames(link, [30] * 6, 0.05), np.zeros((2000, 2), int)])
    assert declarations(link, samples).sum() == 6
    assert declarations(link, samples, mask=~ENVELOPE_BIT).sum() < 6


@pytest.mark.parametrize("engines", [1, 2, 4])
def test_detector_near_its_threshold(engines):
    dut = Dut.of(Detector(replace(LINK, engines=engines)))
    simulator, deviations = Simulator(dut), [0, *np.linspace(100, 1500, 30)]
    extremes = np.random.default_rng(1).choice([-32768, 32767], (300, 2))
    for link, gaps in ((LINK, 0), (replace(LINK, overlap=12), 0.3)):
        samples = np.concatenate([*(frames(link, deviations, turn) for turn in (0, 0.1)), extremes])
        expected = declarations(link, samples)
        assert 10 < expected.sum() < 2 * len(deviations)
        if link != LINK:
            table = {"table": np.full(256, Table.TEMPLATE), "index": np.arange(256)}
            simulator.run({"taps": table | {"value": template_table(link)}}, linger=5)
        simulator.reset()
        simulator["frame_samples"], before = 2 * air_chips(link), simulator.cycles
        answers = simulator.run({"samples": samples}, until={"declared": len(samples)}, gaps=gaps)
        assert np.array_equal(answers["declared"], expected)
        assert gaps or simulator.cycles - before < len(samples) * 4 // engines + 30

    if engines == 1:
        start, inputs = frames(LINK, [0, 0], 0)[:2000], {"frame_samples": 2 * air_chips(LINK)}
        expect = {"declared": declarations(LINK, start)}
        check(dut, Case({"samples": start}, expect, inputs, scenarios=("reset",)))
