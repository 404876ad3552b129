import pytest

from metamux_boards.standalone import place_and_route, synthesize
from metamux_hdl.tester.noise import Noise


@pytest.mark.slow
def test_a_block_alone_keeps_all_its_logic_and_gets_a_critical_path(monkeypatch):
    monkeypatch.setenv("METAMUX_YOSYS", "pip")  # the other tests take the one on PATH
    alone, routed = synthesize(Noise()), place_and_route(Noise())
    assert (alone.dsps, alone.block_rams) == (2, 1)
    assert (routed.resources.dsps, routed.resources.block_rams) == (2, 1)
    assert routed.resources.flip_flops > alone.flip_flops
    assert routed.timing.fmax_mhz > 100
    final_ns = float(routed.timing.critical_path.splitlines()[-1].split()[0])
    assert abs(final_ns - 1000 / routed.timing.fmax_mhz) < 0.02
