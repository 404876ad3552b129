"""What a 7-series netlist says about speed. It is evidence, not timing: wires are not in it."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from .synthesis import NETLIST

Cell = dict[str, Any]
Bit = int | str  # a net, or a constant

_FLIP_FLOP = re.compile("FD[RSCP]E")
# The inputs that reach a cell's outputs with no clock between. Other cells have none.
_THROUGH = {
    "LUT[1-6]|INV|MUXF[78]|CARRY4": ".*",
    "RAM(32|64)M": "ADDR[ABC]",
    r"RAM\d+X1[SD]|SRL16E|SRLC32E": r"(A|DPRA)\d?",
}


@dataclass(frozen=True, order=True)
class LogicPath:
    """levels: LUTs and carry chains, from a register or an input to the register `end`.
    carry_cells: of four bits each, in all of those chains.
    """

    levels: int
    carry_cells: int
    end: str = ""


class Netlist:
    """The result of `standalone.synthesized` for the family "xc7"."""

    def __init__(self, folder: Path) -> None:
        top = json.loads((folder / NETLIST).read_text())["modules"]["top"]
        self._cells: list[Cell] = list(top["cells"].values())
        self._drivers: dict[Bit, Cell] = {}
        self._loads: dict[Bit, list[tuple[Cell, str]]] = defaultdict(list)
        for cell in self._cells:
            self._drivers |= {bit: cell for _, bit in _pins(cell, "output")}
            for port, bit in _pins(cell, "input"):
                self._loads[bit].append((cell, port))
        named = [(name, net) for name, net in top["netnames"].items() if not net["hide_name"]]
        named.sort(key=lambda item: item[0].count("."))  # the innermost name says most
        self._names = {bit: name for name, net in named for bit in net["bits"]}
        self._depth = cache(self._find_depth)

    def paths(self) -> list[LogicPath]:
        """The deepest path into each register, RAM and multiplier, deepest first."""
        deepest: dict[str, LogicPath] = {}
        for cell in self._cells:
            if clocked := [bit for port, bit in _pins(cell, "input") if not _passes(cell, port)]:
                path = LogicPath(*max(map(self._depth, clocked)), self._name(cell))
                deepest[path.end] = max(path, deepest.get(path.end, path))
        return sorted(deepest.values(), reverse=True)

    def bare_multipliers(self) -> list[str]:
        """Those that lack a register, inside or right beside them, on a factor or the product."""

        def has_registers(cell: Cell) -> bool:
            inside = {name: int(cell["parameters"].get(f"{name}REG", "1"), 2) for name in "ABMP"}
            wires = cell["connections"]
            factors = all(
                inside[port] or all(map(self._is_registered, wires[port])) for port in "AB"
            )
            return factors and bool(inside["M"] or inside["P"] or self._feeds_registers(cell))

        multipliers = (cell for cell in self._cells if cell["type"] == "DSP48E1")
        return sorted({self._name(cell) for cell in multipliers if not has_registers(cell)})

    def bare_rams(self) -> list[str]:
        """Block RAMs whose data meets logic before a register, which could have moved inside."""
        rams = (cell for cell in self._cells if cell["type"].startswith("RAMB"))
        return sorted({self._name(cell) for cell in rams if not self._feeds_registers(cell)})

    def _find_depth(self, bit: Bit) -> tuple[int, int]:
        cell = self._drivers.get(bit)
        pins = [pin for pin in _pins(cell, "input") if _passes(cell, pin[0])] if cell else []
        if not cell or not pins:
            return 0, 0
        is_carry = cell["type"] == "CARRY4"
        # An inverter disappears into the LUT or the pin behind it.
        return max(
            (levels + (cell["type"] != "INV" and port != "CI"), carries + is_carry)
            for port, source in pins
            for levels, carries in [self._depth(source)]
        )

    def _is_registered(self, bit: Bit) -> bool:
        return bit not in self._drivers or bool(_FLIP_FLOP.fullmatch(self._drivers[bit]["type"]))

    def _feeds_registers(self, cell: Cell) -> bool:
        def is_register(load: Cell, port: str) -> bool:
            if load["type"] == "DSP48E1":
                return bool(int(load["parameters"].get(f"{port}REG", "0"), 2))
            return port == "D" and bool(re.fullmatch("FD[RSCP]E|SRL.*", load["type"]))

        outputs = (bit for _, bit in _pins(cell, "output"))
        return all(is_register(*load) for bit in outputs for load in self._loads[bit])

    def _name(self, cell: Cell) -> str:
        bits = (bit for direction in ("output", "input") for _, bit in _pins(cell, direction))
        return next((self._names[bit] for bit in bits if bit in self._names), cell["type"])


def _pins(cell: Cell, direction: str) -> Iterator[tuple[str, Bit]]:
    for port, bits in cell["connections"].items():
        if cell.get("port_directions", {}).get(port) == direction:
            yield from ((port, bit) for bit in bits)


def _passes(cell: Cell, port: str) -> bool:
    return _is_through(cell["type"], port)


@cache
def _is_through(kind: str, port: str) -> bool:
    matches = (re.fullmatch(k, kind) and re.fullmatch(p, port) for k, p in _THROUGH.items())
    return any(matches)
