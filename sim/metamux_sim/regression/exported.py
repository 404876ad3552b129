"""The regression's cases, through the AXI ports of the files that `metamux verilog` wrote."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from metamux_hdl.control.table_loader import TABLE_SETTLING_CYCLES
from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.export.layouts import in_bytes
from metamux_models.control.registers import REGISTERS, WORD_BITS, Part
from metamux_models.errors import MetamuxError
from metamux_models.settings import Link

from ..bench.launch import Outcome
from ..bench.runner import Case, run_cases
from ..build import port_names
from ..dut import Dut, Port
from ..payloads import unpack
from .suites import SUITES

_DIRECTIONS = {"transmitter": "tx_", "receiver": "rx_"}


@dataclass(frozen=True)
class Export:
    """One block's file, and the link that it was written for."""

    path: Path
    module: str
    block: str
    link: Link


def run_export(export: Export, seed: int = 1, simulator: str = "verilator") -> list[Outcome]:
    link, is_modem = export.link, export.block == "modem"
    streams: dict[str, Port] = {}
    cases = []
    verilog = export.path.read_text(encoding="utf-8", errors="replace")
    is_tapped = _has(port_names(verilog, export.module), "rx_equalized")
    for block in _DIRECTIONS if is_modem else [export.block]:
        built = (link, True) if is_tapped and block == "receiver" else (link,)
        inner, direction = Dut.built(BLOCKS[block].build, *built), _DIRECTIONS.get(block, "")
        own = SUITES[block](link, np.random.default_rng(seed), inner)
        for name, port in inner.streams.items():
            if not direction or name != "taps":
                streams[direction + name] = replace(port, shape=in_bytes(port.shape))
        if direction:
            own = [_through_registers(case, link, block) for case in own]
        else:
            own += _loading_its_file(export, own[0], streams["taps"])
        cases += [replace(case, name=f"{block}/{case.name}") if is_modem else case for case in own]
    dut = _as_exported(export, verilog, streams)
    for name in {name for case in cases for name in (*case.feed, *case.setup, *case.expect)}:
        if name not in dut.streams:
            raise MetamuxError(f"{export.path} has no ports for the stream {name}")
    return run_cases(dut, *cases, seed=seed, simulator=simulator)


def _as_exported(export: Export, verilog: str, streams: dict[str, Port]) -> Dut:
    pins = port_names(verilog, export.module)
    streams = {name: port for name, port in streams.items() if _has(pins, name)}
    # The other inputs rest at 0, and other outputs are always taken.
    module = verilog[verilog.index(f"module {export.module}") :].partition("endmodule")[0]
    plain = {
        pin: Port(int(top or 0) + 1, is_input=True, init=int(pin.endswith("ready")))
        for top, pin in re.findall(r"^ *input (?:\[(\d+):0\] )?(\w+);", module, re.MULTILINE)
        if pin not in ("aclk", "aresetn") and pin[7:].rpartition("_")[0] not in streams
    }
    return Dut(verilog, streams, plain, {}, axi_top=export.module)


def _has(pins: list[str], stream: str) -> bool:
    return any(f"{side}_axis_{stream}_tdata" in pins for side in "sm")


def _through_registers(case: Case, link: Link, block: str) -> Case:
    """A setting is written only if it differs, so that the values after a reset are tested too."""

    def renamed(streams: Mapping[str, Any]) -> dict[str, Any]:
        return {_DIRECTIONS[block] + name: payloads for name, payloads in streams.items()}

    def write(name: str, value: int) -> tuple[int, int]:
        return REGISTERS[name].address, int(value) % (1 << WORD_BITS)

    restart = [write("restart", (Part.TRANSMITTER | Part.RECEIVER).value)]
    usual = BLOCKS[block].input_values(link)
    settings = [write(name, value) for name, value in case.inputs.items() if value != usual[name]]
    tables = []
    if taps := case.setup.get("taps"):
        assert isinstance(taps, Mapping)
        for table, index, value in zip(taps["table"], taps["index"], taps["value"], strict=True):
            tables += [write("table_select", table)] * (index == 0) + [write("table_value", value)]
    return replace(
        case,
        feed=renamed(case.feed),
        expect=renamed(case.expect),
        inputs={},
        setup={},
        setup_writes=tables and tables + restart,
        writes=settings and settings + restart,
    )


def _loading_its_file(export: Export, first: Case, taps: Port) -> list[Case]:
    """After the other cases' pulses, the words of the file beside it must bring the link's back."""
    path = export.path.with_name(f"{export.module}_taps.hex")
    if not path.exists():
        return []
    try:
        lines = path.read_text(encoding="utf-8").splitlines()
        words = [[int(word, 16)] for line in lines for word in line.partition("//")[0].split()]
        payloads = unpack(taps.shape, np.array(words, np.uint64).reshape(-1, 1))
    except (ValueError, OverflowError):
        raise MetamuxError(f"{path} is damaged: it must hold words in hexadecimal") from None
    loading = replace(first, setup={"taps": payloads}, linger=TABLE_SETTLING_CYCLES)
    return [replace(loading, name="taps_file", scenarios=("clean",))]
