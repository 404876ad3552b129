"""Runs cases through Verilog under cocotb."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.lib import wiring

from metamux_hdl.export.edits import for_four_state_simulators
from metamux_models.errors import MetamuxError

from ..build import TOP
from ..dut import Dut, Port
from ..payloads import Payloads, given_fields, pack
from .launch import Outcome, run_cocotb

SCENARIOS = ("clean", "gaps", "stalls", "reset", "reset_stalled")


@dataclass(frozen=True)
class Case:
    """What goes into a component after a reset, and all that must come out.

    feed, expect: payloads by stream. Fields and streams left out of `expect` are not compared.
    inputs: values of plain inputs. The others keep their `init`.
    setup: payloads sent first, such as tables. They are not sent again after a reset in mid-frame.
        What a reset does not clear is still there for the next case.
    scenarios: "clean" runs at full rate. "gaps" pauses the inputs. "stalls" pauses the outputs, and
        is not ready before it sees valid. "reset" has gaps and stalls, resets half way, and starts
        again. "reset_stalled" resets while the outputs are backed up.
    patience: cycles without any transfer after which the component counts as stuck.
    linger: cycles to wait after `setup`, and to watch for surplus output at the end.
    writes, setup_writes: addresses and words for AXI4-Lite, after every reset and with `setup`.
    """

    feed: Mapping[str, Payloads]
    expect: Mapping[str, Payloads]
    inputs: Mapping[str, int] = field(default_factory=dict)
    setup: Mapping[str, Payloads] = field(default_factory=dict)
    name: str = "case"
    scenarios: Sequence[str] = SCENARIOS
    patience: int = 20_000
    linger: int = 100
    writes: Sequence[tuple[int, int]] = ()
    setup_writes: Sequence[tuple[int, int]] = ()


def check(design: wiring.Component | Dut, *cases: Case, seed: int = 0) -> None:
    """`run_cases` for pytest: any failure is an AssertionError that names it."""
    outcomes = run_cases(design, *cases, seed=seed)
    if failures := [f"{each.name}: {each.failure}" for each in outcomes if each.failure]:
        raise AssertionError("\n".join(failures))


def run_cases(
    design: wiring.Component | Dut, *cases: Case, seed: int = 0, simulator: str = "verilator"
) -> list[Outcome]:
    """One outcome for each scenario of each case."""
    dut = Dut.of(design)
    names = [f"{case.name}/{scenario}" for case in cases for scenario in case.scenarios]
    if not names:
        raise MetamuxError("the bench was given nothing to run")
    job = {
        "seed": seed,
        "pins": dut.pins,
        "is_axi": bool(dut.axi_top),
        "streams": {name: _stream_pins(dut, name, port) for name, port in dut.streams.items()},
        "cases": [_encode_case(dut, case) for case in cases],
    }
    verilog, top = dut.verilog, dut.axi_top or TOP
    if simulator == "icarus" and not dut.axi_top:  # an exported file has this already
        verilog = for_four_state_simulators(verilog)
    results = run_cocotb(verilog, f"{__package__}.scenarios", job, top=top, simulator=simulator)
    if len(results) != len(names):
        raise MetamuxError(f"cocotb ran {len(results)} of {len(names)} tests")
    return [
        Outcome(name, result.seconds, result.failure)
        for name, result in zip(names, results, strict=True)
    ]


def _stream_pins(dut: Dut, name: str, port: Port) -> dict[str, Any]:
    """The payload's pins come lowest first. A handshake that is always 1 has no pin."""
    stem = f"{'s' if port.is_input else 'm'}_axis_{name}_t" if dut.axi_top else f"{name}__"
    payload = [pin for end in ("payload", "data", "last") if (pin := stem + end) in dut.pins]
    handshake = {"valid": f"{stem}valid", "ready": f"{stem}ready"}
    return {"is_input": port.is_input, "payload": payload[: 2 if dut.axi_top else 1], **handshake}


def _encode_case(dut: Dut, case: Case) -> dict[str, Any]:
    def encode_inputs(streams: Mapping[str, Payloads]) -> dict[str, list[int]]:
        return {
            name: _integers(dut.stream(name, is_input=True), payloads)
            for name, payloads in streams.items()
        }

    expect = {}
    for name, payloads in case.expect.items():
        port = dut.stream(name, is_input=False)
        compared = [(each.name, *each[1:]) for each in given_fields(port.shape, payloads)]
        expect[name] = {"payloads": _integers(port, payloads), "fields": compared}
    if not any(stream["fields"] for stream in expect.values()):
        raise ValueError(f"case {case.name!r} compares nothing")
    inputs = {name: port.init for name, port in dut.plain.items() if port.is_input}
    return {
        "feed": encode_inputs(case.feed),
        "setup": encode_inputs(case.setup),
        "expect": expect,
        "inputs": {
            name: dut.plain[name].bits(value) for name, value in {**inputs, **case.inputs}.items()
        },
        "writes": list(case.writes),
        "setup_writes": list(case.setup_writes),
        "scenarios": list(case.scenarios),
        "patience": case.patience,
        "linger": case.linger,
    }


def _integers(port: Port, payloads: Payloads) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in pack(port.shape, payloads)]
