import numpy as np
import pytest
from amaranth.sim import Simulator

from metamux_hdl.lib.banks import Backlog
from metamux_hdl.lib.pipeline import Queue


def pass_items(queue, shares):
    """For each cycle: the items taken and given so far. They must come out in order."""
    rng, counts = np.random.default_rng(0), [(0, 0)]

    async def bench(context):
        for offers, accepts in np.repeat(shares, 100, axis=0):
            taken, given = counts[-1]
            valid, ready = (rng.random(2) < (offers, accepts)).tolist()
            context.set(queue.input.payload, taken)
            context.set(queue.input.valid, valid)
            context.set(queue.output.ready, ready)
            if isinstance(queue, Queue):
                assert context.get(queue.level) == taken - given
            assert not context.get(queue.output.valid) or context.get(queue.output.payload) == given
            taken += valid and context.get(queue.input.ready)
            counts.append((taken, given + (ready and context.get(queue.output.valid))))
            await context.tick()

    simulator = Simulator(queue)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(counts).T


@pytest.mark.parametrize(
    ("queue", "arguments", "held", "cycles"),
    [
        *((Queue, (depth,), [depth], 1) for depth in (3, 8, 9)),
        (Queue, (1,), [1], 2),
        (Queue, (2,), [2], 1.5),
        (Backlog, (24, 8), range(16, 26), 3),
    ],
)
def test_items_keep_their_order_room_and_rate(queue, arguments, held, cycles):
    shares = [(1, 1), (1, 0), (0.5, 0.5), (0.9, 0.3), (0.2, 0.9), (0.3, 0.3), (0, 1)]
    taken, given = pass_items(queue(12, *arguments), shares)
    assert given[100] - given[40] == 60 / cycles
    assert (taken - given).max() in held
    assert taken[-1] == given[-1]
