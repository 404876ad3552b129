from pathlib import Path

import pytest

from links import SMALL
from metamux_hdl.export.axi_stream import AxiStreams
from metamux_hdl.export.verilog import to_verilog
from metamux_hdl.modem import AxiLiteModem, Modem
from metamux_models.control.registers import Part
from metamux_models.errors import SettingsError
from metamux_sim.bench.runner import run_cocotb


@pytest.mark.parametrize(
    "parts",
    [Part.TRANSMITTER, pytest.param(Part.RECEIVER, marks=pytest.mark.slow), Part.ALL],
    ids=str,
)
def test_the_axi_tops_with_cocotbext_axi(parts, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    loaded = {"overlap": 11, "pulse": "hamming", "particles": 4, "frame_bytes": 12}
    verilog = to_verilog(AxiStreams(AxiLiteModem(SMALL, parts)), "dut")
    outcomes = run_cocotb(verilog, "axi_bench", {"parts": parts.value, "loaded": loaded})
    assert [outcome.failure for outcome in outcomes] == [None, None]


@pytest.mark.parametrize("parts", [Part(0), Part.TESTER | Part.RECEIVER])
def test_impossible_parts_are_refused(parts):
    with pytest.raises(SettingsError, match="tester both"):
        Modem(SMALL, parts)
