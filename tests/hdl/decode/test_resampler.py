import numpy as np

from metamux_hdl.decode.resampler import Resampler
from metamux_models.decode.resampler import is_degenerate, resample
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

PARTICLES, LANES = 64, 2
GROUPS = PARTICLES // LANES
CORNERS = [
    np.repeat([255, 0], [64, 0]),
    np.repeat([255, 0], [32, 32]),  # exactly half are effective
    np.repeat([255, 254, 0], [31, 1, 32]),
    np.repeat([0, 255], [33, 31]),
    np.repeat([1, 0], [1, 63]),
    np.repeat([0, 1], [63, 1]),
]


def transfers(sets, offsets):
    ancestors = np.tile(np.arange(PARTICLES), (len(sets), 1))
    degenerate = [is_degenerate(weights) for weights in sets]
    for index in np.flatnonzero(degenerate):
        resample(sets[index], offsets[index], ancestors[index])
    return (
        {"weights": np.reshape(sets, (-1, LANES)), "offset": np.repeat(offsets, GROUPS)},
        {"ancestors": ancestors.reshape(-1, LANES), "resampled": np.repeat(degenerate, GROUPS)},
    )


def test_corners_under_the_stream_rules():
    weights, ancestors = transfers(CORNERS, [9, 9, 0, 255, 255, 0])
    check(Resampler(PARTICLES, LANES), Case({"weights": weights}, {"ancestors": ancestors}))


def test_random_weights():
    rng = np.random.default_rng(1)
    sets = (256 * rng.random((2000, PARTICLES)) ** rng.uniform(0.5, 9, (2000, 1))).astype(int)
    weights, ancestors = transfers(sets, rng.integers(0, 256, len(sets)))
    assert 0.5 < ancestors["resampled"].mean() < 0.9
    got = Simulator(Resampler(PARTICLES, LANES)).run(
        {"weights": weights}, until={"ancestors": len(sets) * GROUPS}, gaps=0.3, stalls=0.3
    )
    for name, expected in ancestors.items():
        np.testing.assert_array_equal(got["ancestors"][name], expected, name)


def test_latency():
    resampler = Resampler(PARTICLES, LANES)
    simulator = Simulator(resampler)
    start = simulator.cycles
    simulator.run({"weights": transfers(CORNERS[:1], [0])[0]}, until={"ancestors": 1})
    assert simulator.cycles - start == GROUPS + resampler.latency
