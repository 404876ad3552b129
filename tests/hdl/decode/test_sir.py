"""The filter with its Weigher and Draws, bit for bit against the golden model."""

from dataclasses import replace

import numpy as np
import pytest

from metamux_hdl.decode.sir import SirFilter
from metamux_models.decode.sir import sir_filter
from metamux_models.decode.steps import FREE, plan_steps
from metamux_models.decode.tracker import start_tracker
from metamux_models.design import design
from metamux_models.formats import Formats
from metamux_models.lib.fir import fir
from metamux_models.lib.fixed import wrap
from metamux_models.settings import Link
from metamux_models.tables import Table
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

LINKS = {
    "k11_16_particles": Link(decoder="sir", overlap=11, particles=16, lanes=4),
    "k3_2_particles": Link(decoder="sir", overlap=3, particles=2, lanes=1, tap_bits=16),
}


@pytest.fixture(scope="module", params=LINKS.values(), ids=LINKS)
def link(request):
    return request.param


@pytest.fixture(scope="module")
def built(link):
    particles = SirFilter(link, feedback_of(link).tolist())
    return particles, Simulator(particles)


def feedback_of(link):
    return design(link).tables[Table.FEEDBACK]


def frames(link, count, noises, seed=1):
    """Steps and the model's verdicts: one frame for each noise, in multiples of the design's."""
    rng, feedback = np.random.default_rng(seed), feedback_of(link)
    steps, verdicts = [], []
    for noise in noises:
        chips = rng.integers(0, 2, (count, 2), np.uint8)
        plan = plan_steps(feedback, count, chips[:2], link.decision_delay)
        length = len(plan.offset)
        clean = fir(np.pad(2 * chips.astype(int) - 1, ((0, length), (0, 0))), feedback)[:length]
        samples = clean + rng.normal(0, noise * Formats(link).sir_deviation, clean.shape).astype(
            int
        )
        decided, residuals = sir_filter(link, feedback, plan, start_tracker(link, samples))
        last = np.arange(length) == length - 1
        level = wrap(samples + plan.offset[:, None], link.tap_bits)
        forced, chip = plan.forced[:, 0] != FREE, plan.forced % 2 @ [1, 2]
        steps.append({"level": level, "forced": forced, "chip": chip, "last": last})
        verdicts.append({"residual": residuals, "chip": decided @ [1, 2], "last": last})
    return [
        {name: np.concatenate([frame[name] for frame in part]) for name in part[0]}
        for part in (steps, verdicts)
    ]


def test_stream_rules_and_loading_a_shorter_pulse(link, built):
    def case(name, link, noises, **options):
        steps, verdicts = frames(link, 8, noises)
        return Case({"steps": steps}, {"verdicts": verdicts}, name=name, **options)

    shorter = replace(link, overlap=2, pulse="rect")
    taps = {
        "table": Table.FEEDBACK,
        "index": np.arange(link.overlap),
        "value": feedback_of(shorter),
    }
    check(
        built[0],
        case("built", link, [2]),
        case("loaded", shorter, [1, 2], setup={"taps": taps}, scenarios=["clean"], linger=0),
    )


@pytest.mark.parametrize(("gaps", "stalls"), [(0, 0), (0.98, 0), (0, 0.98)])
def test_long_frames_from_no_noise_to_full_scale(link, built, gaps, stalls):
    steps, verdicts = frames(link, 400, [0, 1, 2, 5, 100, 5000])
    _, simulator = built
    simulator.reset()
    got = simulator.run(
        {"steps": steps}, until={"verdicts": len(steps["last"])}, gaps=gaps, stalls=stalls
    )
    for name, expected in verdicts.items():
        np.testing.assert_array_equal(got["verdicts"][name], expected, name)


def test_cycles_per_chip(link, built):
    particles, simulator = built

    def cycles(count):
        steps, _ = frames(link, count, [1, 1])
        simulator.reset()
        start = simulator.cycles
        simulator.run({"steps": steps}, until={"verdicts": len(steps["last"])})
        return simulator.cycles - start

    assert cycles(150) - cycles(100) == 100 * particles.cycles_per_chip
