import numpy as np
import pytest

from metamux_models.errors import MetamuxError
from metamux_sim.loop import Simulator


def same(outputs, expected):
    return all(np.array_equal(outputs[name], column) for name, column in expected.items())


@pytest.mark.parametrize(("gaps", "stalls"), [(0, 0), (0.5, 0), (0, 0.5), (0.3, {"totals": 0.3})])
def test_a_long_stream_is_the_same_whatever_the_pauses(totals, gaps, stalls):
    samples, expected = totals.example(100_000)
    simulator = Simulator(totals)
    outputs = simulator.run(
        {"samples": samples}, until={"totals": 100_000}, gaps=gaps, stalls=stalls
    )
    assert same(outputs["totals"], expected)
    if gaps or stalls:
        assert 150_000 < simulator.cycles < 250_000
    else:
        assert simulator.cycles == 100_000 + 2  # the FIFO's latency


def test_pauses_follow_the_seed(totals):
    def cycles(seed):
        simulator = Simulator(type(totals)(), seed=seed)
        simulator.run({"samples": totals.example(3000)[0]}, gaps=0.5)
        return simulator.cycles

    assert cycles(1) == cycles(1) != cycles(2)


def test_state_lasts_between_calls_until_a_reset(totals):
    simulator = Simulator(totals)
    simulator["offset"] = -100

    def total():
        outputs = simulator.run({"samples": {"data": [[1, 2]], "last": 1}}, until={"totals": 1})
        return outputs["totals"]["total"].tolist()

    assert total() == [[-99, -98]]
    assert total() == [[-198, -196]]
    simulator.reset()
    assert total() == [[-99, -98]]
    assert simulator.high_cycles("ended") == 3


def test_steps_take_what_there_is_room_for(totals):
    samples, expected = totals.example(50)
    simulator = Simulator(totals)
    taken, first = simulator.step(100, {"samples": samples}, room={"totals": 5})
    assert (taken, len(first["totals"]), simulator.cycles) == ({"samples": 5 + 8}, 5, 100)
    assert simulator["level"] == -8
    _, rest = simulator.step(100, {"samples": {name: samples[name][13:] for name in samples}})
    assert same(np.concatenate([first["totals"], rest["totals"]]), expected)


def test_a_run_is_bounded(totals):
    samples, _ = totals.example(20)
    with pytest.raises(MetamuxError, match="after 500 cycles, samples is 12 transfers short"):
        Simulator(totals).run({"samples": samples}, stalls=1, max_cycles=500)


def test_misuse_is_named(totals):
    with Simulator(totals) as simulator:
        with pytest.raises(KeyError, match="not one of the input streams"):
            simulator.run({"totals": {"last": 1}})
        with pytest.raises(KeyError, match="not an input"):
            simulator["level"] = 0
        with pytest.raises(ValueError, match="does not fit"):
            simulator["offset"] = 128
    with pytest.raises(ValueError, match="closed"):
        simulator.run(linger=1)


def test_waveforms_show_the_insides(totals, tmp_path):
    with Simulator(totals, waves=tmp_path / "run.vcd") as simulator:
        simulator.run(linger=20)
    text = (tmp_path / "run.vcd").read_text()
    assert "$scope module queue" in text
    assert "#205\n" in text  # the last edge of the reset and 20 cycles
