import numpy as np
import pytest

from metamux_hdl.lib.fir import Fir
from metamux_models.lib.fir import fir
from metamux_models.lib.fixed import round_shift, saturate
from metamux_sim.bench.runner import Case, check
from metamux_sim.loop import Simulator

TAPS = np.array([-128, 127, -128, 3, -77, 127, 127, -128, 1, 50, -9])


def build(fold):
    return Fir(TAPS.tolist(), tap_bits=8, input_bits=10, output_bits=12, shift=6, fold=fold)


@pytest.mark.parametrize("fold", [2, 8])
def test_rounding_saturation_and_quiet_samples(fold):
    rng = np.random.default_rng(fold)
    samples = np.concatenate([rng.choice([-512, 511], (40, 2)), rng.integers(-512, 512, (40, 2))])
    loud, last = rng.random(80) < 0.8, rng.random(80) < 0.2
    expected = saturate(round_shift(fir(samples, TAPS), 6), 12)[:80]
    assert expected.max() == 2047
    feed = {"input": {"data": samples, "last": last, "quiet": ~loud}}
    check(build(fold), Case(feed, {"output": {"data": expected[loud], "last": last[loud]}}))


@pytest.mark.parametrize("fold", [2, 8])
def test_latency_and_rate(fold):
    def cycles(count):
        simulator.reset()
        simulator.run(linger=50)
        before = simulator.cycles
        simulator.run({"input": {"data": np.ones((count, 2), int)}}, until={"output": count})
        return simulator.cycles - before

    block = build(fold)
    simulator = Simulator(block)
    assert cycles(1) == block.latency + 1
    assert cycles(101) - cycles(1) == 100 * fold
