import numpy as np

from links import SMALL
from metamux_hdl.train.trainer import Trainer
from metamux_models.design import design
from metamux_models.train import program
from metamux_models.train.machine import MAX_GAIN
from metamux_models.train.tables import machine_table
from metamux_models.train.trainer import train
from metamux_sim import stimulus
from metamux_sim.loop import Simulator

LEAD, WINDOW = 3, program.WINDOW.length


def test_any_window_at_any_level_gives_the_models_results():
    """Noise, silence and full scale saturate the machine's sums, as pilots never do."""
    rng, gains = np.random.default_rng(0), set()
    windows = [rng.integers(-32768, 32768, (WINDOW, 2)) >> shift for shift in (0, 2, 5, 9, 15)]
    windows += [np.full((WINDOW, 2), value) for value in (0, -32768)]
    windows.append(rng.choice([-32768, 32767], (WINDOW, 2)))
    simulator, table = Simulator(Trainer(SMALL)), machine_table(design(SMALL, True).tables)
    simulator["lead"] = LEAD
    simulator["may_publish"] = 1
    for window in windows:
        frame = stimulus.frames(np.pad(window, ((LEAD, 9), (0, 0))))
        until = {"outputs": program.OUTPUT.length}
        words = simulator.run({"frames": frame}, until=until, gaps=0.2)["outputs"]["data"]
        expected = train(window, table)
        assert np.array_equal(words[:-1], [*expected.weights, expected.image, expected.offset])
        assert (words[-1, 0] < 0) == expected.sturdy
        assert [simulator[name] for name in ("power", "gain", "step")] == list(expected[:3])
        gains.add(expected.gain)
    assert {0, MAX_GAIN} < gains
