import numpy as np
import pytest

from links import SMALL
from metamux_hdl.decode.best import BestFilter
from metamux_hdl.decode.steps import StepPlanner
from metamux_models.decode.best import best_filter
from metamux_models.decode.lookahead import look_ahead
from metamux_models.decode.steps import FREE, plan_steps
from metamux_models.decode.tracker import start_tracker
from metamux_models.design import design
from metamux_models.lib.fixed import saturate, wrap
from metamux_models.settings import Link
from metamux_models.tables import Table
from metamux_models.transmit.modulator import modulate
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

PILOTS = np.repeat(np.resize(np.array([1, 0, 0, 0], np.uint8), 6)[:, None], 2, axis=1)


def frame(link, count, deviation, seed, feedback=None):
    """What a frame's filtered samples, steps and verdicts must be."""
    rng, tables = np.random.default_rng(seed), dict(design(link).tables)
    if feedback is not None:
        tables[Table.FEEDBACK] = feedback
    clean = modulate(link, np.concatenate([PILOTS, rng.integers(0, 2, (count - 6, 2), np.uint8)]))
    noisy = saturate(clean + rng.normal(0, deviation, clean.shape).astype(int), link.sample_bits)
    steps = plan_steps(tables[Table.FEEDBACK], count, PILOTS, link.decision_delay)
    filtered = look_ahead(link, noisy, tables[Table.LOOKAHEAD])[: len(steps.offset)]
    tracker = start_tracker(link, filtered)
    chips, residuals = best_filter(link, tables[Table.FEEDBACK], steps, tracker)
    last = np.arange(len(filtered)) == len(filtered) - 1
    return (
        {"data": filtered, "last": last},
        {
            "level": wrap(filtered + steps.offset[:, None], link.tap_bits),
            "forced": steps.forced[:, 0] != FREE,
            "chip": np.maximum(steps.forced, 0) @ [1, 2],
            "last": last,
        },
        {"residual": residuals, "chip": chips @ [1, 2], "last": last},
    )


def joined(*frames):
    return [
        {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        for parts in zip(*frames, strict=True)
    ]


def feedback(link):
    return design(link).tables[Table.FEEDBACK].tolist()


@pytest.mark.parametrize(
    "link",
    [Link(overlap=12), Link(overlap=21, particles=10, tap_bits=20), Link(overlap=2, particles=1)],
    ids=["usual", "odd", "least"],
)
def test_every_verdict(link):
    _, steps, verdicts = joined(frame(link, 60, 1500, 0), frame(link, 30, 30000, 1))
    block = BestFilter(link, feedback(link))
    check(block, Case({"steps": steps}, {"verdicts": verdicts}, linger=200))


@pytest.fixture(scope="module")
def two_designs():
    taps = {0: np.array(feedback(SMALL)), 1: np.r_[256, np.arange(18) * 40 - 300]}
    block = BestFilter(SMALL, taps[0].tolist(), taps[1].tolist())
    return block, Simulator(block), taps


def test_either_feedback_serves_as_built_and_as_loaded(two_designs):
    _, simulator, taps = two_designs
    rng = np.random.default_rng(5)
    for loaded in (None, Table.STURDY_FEEDBACK, Table.FEEDBACK):
        if loaded:
            which = int(loaded == Table.STURDY_FEEDBACK)
            taps[which] = np.r_[256, rng.integers(-400, 400, len(taps[which]) - 1)]
            entries = {"table": loaded, "index": np.arange(len(taps[which])), "value": taps[which]}
            simulator.run({"taps": entries}, linger=5)
            simulator.reset()  # in the middle of building the last table
        for sturdy in (0, 1):
            _, steps, verdicts = frame(SMALL, 80, 500, sturdy, taps[sturdy])
            simulator["sturdy"] = sturdy
            got = simulator.run({"steps": steps}, until={"verdicts": len(steps["last"])}, gaps=0.5)
            for name, expected in verdicts.items():
                np.testing.assert_array_equal(got["verdicts"][name], expected, name)


def test_cycles_per_chip(two_designs):
    (block, simulator, _), cycles = two_designs, []
    for count in (100, 300):
        simulator.reset()
        before, steps = simulator.cycles, frame(SMALL, count, 100, 0)[1]
        simulator.run({"steps": steps}, until={"verdicts": len(steps["last"])})
        cycles.append(simulator.cycles - before)
    assert cycles[1] - cycles[0] == 200 * block.cycles_per_chip == 1600


def test_steps():
    cases = []
    for count in (8, 40):
        filtered, steps, _ = joined(frame(SMALL, count, 900, 2), frame(SMALL, count, 900, 3))
        inputs = {"frame_chips": count, "pilot_chips": len(PILOTS)}
        cases.append(Case({"filtered": filtered}, {"steps": steps}, inputs, name=f"{count}"))
    check(StepPlanner(SMALL, feedback(SMALL), [1, 0, 0, 0]), *cases)
