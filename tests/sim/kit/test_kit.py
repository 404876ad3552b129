import re
from pathlib import Path

import numpy as np
import pytest

from links import SMALL
from metamux.hdl import AxiLiteModem, AxiStreams
from metamux_hdl.export.verilog import to_verilog
from metamux_models.errors import SettingsError
from metamux_sim.bench.launch import run_cocotb
from metamux_sim.kit.words import sample_bytes

FAULTS = {
    "another_frame": "frame 0 has .* but the golden model's",
    "another_pulse": r"sample \d+ is .* but the golden model's",
    "unfinished": r"gives \d+ more samples",
    "idle": "compared nothing",
    "unsteady_payload": "s_axis_tx_payload changed",
}


def test_the_checker_passes_the_modem_and_names_each_fault(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    outcomes = run_cocotb(to_verilog(AxiStreams(AxiLiteModem(SMALL)), "dut"), "kit_bench", None)
    failures = {each.name: each.failure for each in outcomes}
    assert failures.pop("right") is None
    assert failures.keys() == FAULTS.keys()
    for name, failure in failures.items():
        assert re.search(FAULTS[name], failure or ""), (name, failure)


@pytest.mark.parametrize("samples", [[[0.5, 0]], [[40_000, 0]], [1, 2], np.zeros((2, 2), complex)])
def test_samples_that_the_port_cannot_carry_are_refused(samples):
    with pytest.raises(SettingsError, match="16 bits"):
        sample_bytes(samples)
