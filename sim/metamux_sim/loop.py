"""The compiled loop: a Verilated component, driven from NumPy arrays."""

import ctypes
import weakref
from collections.abc import Iterator, Mapping
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_int64, c_uint8, c_uint64, c_void_p
from pathlib import Path
from typing import Any, Self

import numpy as np
from amaranth.hdl import Const, Shape
from amaranth.lib import wiring
from numpy.typing import NDArray

from metamux_models.errors import MetamuxError

from .build import loop_library, mangled
from .dut import Dut
from .payloads import Payloads, Words, pack, unpack, word_count

_SLICE_CYCLES = 1 << 15  # between returns to Python, which empties buffers and notices Ctrl-C

Shares = float | Mapping[str, float]


def _members(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class _Stream(ctypes.Structure):
    _fields_ = (
        *_members(c_void_p, "valid ready payload buffer"),
        *_members(c_int64, "payload_bytes row_words is_input position length goal"),
        ("pause_share", c_double),
        *_members(c_int64, "paused spell_left offering"),
    )


class _Flag(ctypes.Structure):
    _fields_ = (("port", c_void_p), ("high_cycles", c_int64))


class _Loop(ctypes.Structure):
    _fields_ = (
        ("model", c_void_p),
        ("clocks", POINTER(c_void_p)),
        ("streams", POINTER(_Stream)),
        ("flags", POINTER(_Flag)),
        *_members(c_int64, "clock_count stream_count flag_count"),
        ("random", c_uint64),
    )


class Simulator:
    """A component in Verilator, just out of reset. Its state lasts from one call to the next.

    `simulator["name"]` reads or sets a plain port; inputs start at their `init`. `cycles` counts
    clock cycles. All clock domains tick together.

    waves: a VCD file to write, complete after `close`. This takes a build of its own.
    seed: of the gaps and stalls.
    """

    def __init__(
        self, design: wiring.Component | Dut, *, waves: Path | str | None = None, seed: int = 0
    ) -> None:
        self.dut = Dut.of(design)
        self.cycles = 0
        self._library = _load(loop_library(self.dut.verilog, waves=waves is not None))
        if waves is not None:
            Path(waves).touch()  # Verilator would say nothing of a file that it cannot open
        model = self._library.model_create(bytes(Path(waves or "")))
        self.close = weakref.finalize(self, self._library.model_destroy, model)
        self._pins = {name: self._find_pin(model, name) for name in self.dut.pins}
        domain_pins = [name for name in self._pins if name not in self.dut.plain]
        self._resets = [self._pins[name] for name in domain_pins if name.endswith("rst")]
        clocks = [self._address(name) for name in domain_pins if name.endswith("clk")]
        streams = [self._describe_stream(name) for name in self.dut.streams]
        flags = {
            name: _Flag(self._address(name))
            for name, port in self.dut.plain.items()
            if not port.is_input and Shape.cast(port.shape).width == 1
        }
        self._loop = _Loop(
            model,
            (c_void_p * len(clocks))(*clocks),
            (_Stream * len(streams))(*streams),
            (_Flag * len(flags))(*flags.values()),
            *(len(clocks), len(streams), len(flags), seed),
        )
        self._streams = dict(zip(self.dut.streams, self._loop.streams, strict=False))
        self._outputs = {
            name: np.zeros((_SLICE_CYCLES, stream.row_words), np.uint64)
            for name, stream in self._streams.items()
            if not stream.is_input
        }
        self._inputs: dict[str, Words] = {}
        self._flags = dict(zip(flags, self._loop.flags, strict=False))
        for name, port in self.dut.plain.items():
            if port.is_input:
                self[name] = port.init
        self.reset()
        self.cycles = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> int:
        self._library.model_eval(self._open_loop().model)
        bits = int.from_bytes(self._pins[name], "little")
        return Const(bits, Shape.cast(self.dut.plain[name].shape)).value

    def __setitem__(self, name: str, value: int) -> None:
        self._open_loop()
        port, pin = self.dut.plain[name], self._pins[name]
        if not port.is_input:
            raise KeyError(f"{name!r} is not an input")
        pin[:] = list(port.bits(value).to_bytes(len(pin), "little"))

    def high_cycles(self, name: str) -> int:
        """For how many cycles so far a plain one-bit output has been 1."""
        return self._flags[name].high_cycles

    def reset(self) -> None:
        """One cycle of reset."""
        self._open_loop()
        for pin in self._resets:
            pin[0] = 1
        self.tick()
        for pin in self._resets:
            pin[0] = 0

    def run(
        self,
        feed: Mapping[str, Payloads] = {},
        *,
        until: Mapping[str, int] = {},
        linger: int = 0,
        max_cycles: int | None = None,
        gaps: Shares = 0,
        stalls: Shares = 0,
    ) -> dict[str, NDArray[Any]]:
        """Feed input streams, and return all that each output stream gave meanwhile.

        It runs until all of `feed` is taken and the outputs have given at least the counts in
        `until`, then for `linger` cycles more. Needing over `max_cycles` for the first part is an
        error; the default is generous. `gaps` and `stalls` are the share of cycles in which inputs
        and outputs pause, for all streams or by name. A stall of 1 holds an output off.
        """
        self._attach(feed, gaps, stalls)
        for name, count in until.items():
            self.dut.stream(name, is_input=False)
            self._streams[name].goal = count
        if max_cycles is None:
            max_cycles = 1_000_000 + 2000 * sum(stream.goal for stream in self._streams.values())
        slices = list(self._advance(max_cycles, stop_at_goals=True))
        if unmet := self._unmet_goals():
            raise MetamuxError(f"the RTL is stuck: after {max_cycles} cycles, {', '.join(unmet)}")
        return self._join([*slices, *self._advance(linger)])

    def step(
        self, cycles: int, feed: Mapping[str, Payloads] = {}, *, room: Mapping[str, int] = {}
    ) -> tuple[dict[str, int], dict[str, NDArray[Any]]]:
        """Run exactly `cycles`. Return how much of each `feed` was taken, and the outputs.

        An output stalls once it has filled its `room`. Feed what was not taken again next time.
        """
        self._attach(feed, 0, 0)
        outputs = self._join(list(self._advance(cycles, room=dict(room))))
        return {name: self._streams[name].position for name in feed}, outputs

    def tick(self, cycles: int = 1) -> None:
        """Run `cycles` with no stream moving. It costs far less than `step`."""
        self._attach({}, 0, 0)
        for _ in self._advance(cycles, room=dict.fromkeys(self._outputs, 0)):
            pass

    def _attach(self, feed: Mapping[str, Payloads], gaps: Shares, stalls: Shares) -> None:
        self._open_loop()
        self._inputs = {
            name: pack(self.dut.stream(name, is_input=True).shape, payloads)
            for name, payloads in feed.items()
        }
        buffers = self._inputs | self._outputs
        for name, stream in self._streams.items():
            shares = gaps if stream.is_input else stalls
            stream.pause_share = shares.get(name, 0) if isinstance(shares, Mapping) else shares
            stream.buffer = buffers[name].ctypes.data if name in buffers else None
            stream.goal = stream.length = len(self._inputs.get(name, ()))
            stream.position = stream.offering = 0
            if stream.is_input:
                self._pins[f"{name}__valid"][0] = 0

    def _advance(
        self, cycles: int, *, stop_at_goals: bool = False, room: dict[str, int] | None = None
    ) -> Iterator[dict[str, Words]]:
        """Run the loop a slice at a time, and yield what the outputs gave in each."""
        end, room = self.cycles + cycles, room or {}
        while self.cycles < end and (not stop_at_goals or self._unmet_goals()):
            for name in self._outputs:
                self._streams[name].length = room.setdefault(name, cycles)
            limit = min(end - self.cycles, _SLICE_CYCLES)
            self.cycles += self._library.loop_run(self._loop, limit, stop_at_goals)
            given = {}
            for name, buffer in self._outputs.items():
                stream = self._streams[name]
                given[name] = buffer[: stream.position].copy()
                room[name] -= stream.position
                stream.goal -= stream.position
                stream.position = 0
            yield given

    def _join(self, slices: list[dict[str, Words]]) -> dict[str, NDArray[Any]]:
        return {
            name: unpack(
                self.dut.streams[name].shape,
                np.vstack([buffer[:0], *(given[name] for given in slices)]),
            )
            for name, buffer in self._outputs.items()
        }

    def _unmet_goals(self) -> list[str]:
        return [
            f"{name} is {stream.goal - stream.position} transfers short"
            for name, stream in self._streams.items()
            if stream.position < stream.goal
        ]

    def _describe_stream(self, name: str) -> _Stream:
        port = self.dut.streams[name]
        for handshake in (f"{name}__valid", f"{name}__ready"):
            self._pins.setdefault(handshake, (c_uint8 * 1)(1))  # always_valid, always_ready
        return _Stream(
            *(self._address(f"{name}__{member}") for member in ("valid", "ready", "payload")),
            payload_bytes=len(self._pins[f"{name}__payload"]),
            row_words=word_count(port.shape),
            is_input=port.is_input,
        )

    def _find_pin(self, model: int, name: str) -> ctypes.Array[c_uint8]:
        size = c_int()
        address = self._library.model_port(model, mangled(name).encode(), size)
        return (c_uint8 * size.value).from_address(address)

    def _address(self, name: str) -> int:
        return ctypes.addressof(self._pins[name])

    def _open_loop(self) -> _Loop:
        if not self.close.alive:
            raise ValueError("the simulator is closed")
        return self._loop


def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    signatures: list[tuple[Any, Any, list[Any]]] = [
        (library.model_create, c_void_p, [c_char_p]),
        (library.model_destroy, None, [c_void_p]),
        (library.model_eval, None, [c_void_p]),
        (library.model_port, c_void_p, [c_void_p, c_char_p, POINTER(c_int)]),
        (library.loop_run, c_int64, [POINTER(_Loop), c_int64, c_bool]),
    ]
    for function, result, arguments in signatures:
        function.restype, function.argtypes = result, arguments
    return library
