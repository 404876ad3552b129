import numpy as np

from metamux_hdl.equalize.equalizer import Equalizer
from metamux_hdl.equalize.estimator import Estimator
from metamux_hdl.equalize.solver import Solver
from metamux_models.design import design
from metamux_models.equalize.equalizer import equalize
from metamux_models.equalize.estimator import estimate_response
from metamux_models.equalize.solver import solve
from metamux_models.settings import Link
from metamux_models.tables import Table
from metamux_sim import stimulus
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

EVEN_THEN_ODD = np.r_[0:24:2, 1:24:2]


def random_words(bits, count, seed):
    return np.random.default_rng(seed).integers(-(1 << bits - 1), 1 << bits - 1, (count, 2))


def test_estimator():
    link = Link()
    matrix, training = design(link, True).tables[Table.ESTIMATOR], random_words(18, 1024, 0)
    response = {"data": estimate_response(training, matrix)[EVEN_THEN_ODD], "index": EVEN_THEN_ODD}
    case = Case({"training": training}, {"response": response}, scenarios=("clean", "reset"))
    check(Estimator(link), case)


def test_solver_at_every_level():
    simulator, gains = Simulator(Solver()), set()
    responses = [random_words(bits, 24, bits) for bits in range(1, 23)]
    for response in [*responses, np.full((24, 2), -(2**21)), np.zeros((24, 2), int)]:
        feed = {"response": {"data": response[EVEN_THEN_ODD], "index": EVEN_THEN_ODD}}
        done = simulator.high_cycles("done")
        changes = simulator.step(14_800, feed)[1]["weights"]
        weights = np.full((32, 2), 99)
        weights[changes["index"]] = changes["data"]
        expected, gain = solve(response)
        assert np.array_equal(weights, expected)
        assert (simulator["gain"], simulator.high_cycles("done")) == (gain, done + 1)
        gains.add(gain)
    assert {0, 15} < gains


def test_equalizer():
    weights, cases = random_words(18, 32, 0), []
    for gain, bits in ((0, 18), (6, 12), (15, 18)):
        frames = [random_words(bits, count, count) for count in (70, 32)]
        expect = {"chips": np.concatenate([equalize(each, weights, gain) for each in frames])}
        setup = {"weights": {"data": weights, "index": np.arange(32)}}
        feed = {"samples": stimulus.frames(*frames)}
        cases.append(Case(feed, expect, {"gain": gain}, setup, name=f"gain{gain}"))
    check(Equalizer(8), *cases)
