"""The cocotb tests: each case of job.json in each of its scenarios."""

import json
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import First, RisingEdge, Timer

from .streams import Sink, Source, pauses

JOB = json.loads(Path("job.json").read_text())
RUNS = [(index, name) for index, case in enumerate(JOB["cases"]) for name in case["scenarios"]]

_PERIOD_NS = 10
_AWAKE_CYCLES = 8


class Bench:
    def __init__(self, dut: Any, case: dict[str, Any], random: Random) -> None:
        self._case, self._random = case, random
        pins = {name: dut[name] for name in JOB["pins"]}
        clock, reset = ("aclk", "aresetn") if JOB["is_axi"] else ("clk", "rst")
        self._pins, self._reset_pin, self._edge = pins, pins[reset], RisingEdge(pins[clock])
        Clock(pins[clock], _PERIOD_NS, "ns").start(start_high=False)
        for name, value in case["inputs"].items():
            pins[name].value = value
        streams = JOB["streams"].items()
        self._sources = [
            Source(pins, name, its, random) for name, its in streams if its["is_input"]
        ]
        self._sinks = [
            Sink(pins, name, its, case["expect"].get(name))
            for name, its in streams
            if not its["is_input"]
        ]
        self._ends: list[Source | Sink] = [*self._sources, *self._sinks]

    async def reset(self) -> None:
        """One cycle must be enough."""
        self.start(stalls=1, feed={})
        self._reset_pin.value = not JOB["is_axi"]
        await self._edge
        self._reset_pin.value = JOB["is_axi"]
        await self._write(self._case["writes"])

    async def set_up(self) -> None:
        await self._write(self._case["setup_writes"])
        if self._case["setup"]:
            self.start(gaps=0.1, stalls=1, feed=self._case["setup"])
            await self._run_until(lambda: _progress(self._sources) == 1)
            await self.linger()

    def start(
        self,
        *,
        gaps: float = 0,
        stalls: float = 0,
        waits_for_valid: bool = False,
        feed: dict[str, list[int]] | None = None,
    ) -> None:
        feed = self._case["feed"] if feed is None else feed
        for source in self._sources:
            source.start(feed.get(source.name, ()), self._pauses(gaps))
        for sink in self._sinks:
            sink.start(self._pauses(stalls), waits_for_valid=waits_for_valid)

    async def run_to(self, share: float) -> None:
        """Until this share of all the transfers is done."""
        await self._run_until(lambda: _progress(self._ends) >= share)

    async def back_up(self) -> None:
        """Hold the outputs off until one of them waits, and for a while after."""
        for sink in self._sinks:
            sink.pauses = repeat(True)
        await self._run_until(
            lambda: any(sink.held is not None for sink in self._sinks) or _progress(self._ends) == 1
        )
        await self.linger()

    async def finish(self) -> None:
        await self.run_to(1)
        for sink in self._sinks:
            sink.pauses = repeat(False)
        await self.linger()

    async def linger(self) -> None:
        for _ in range(self._case["linger"]):
            await self._cycle()

    async def _write(self, writes: list[list[int]]) -> None:
        """Over AXI4-Lite, whose responses are always taken."""
        if not writes:
            return
        axi = {name.removeprefix("s_axi_"): pin for name, pin in self._pins.items()}
        for address, word in writes:
            axi["awaddr"].value, axi["wdata"].value, axi["wstrb"].value = address, word, 0b1111
            axi["awvalid"].value = axi["wvalid"].value = 1
            for _ in range(self._case["patience"]):
                await self._edge
                for channel in ("aw", "w"):
                    if axi[f"{channel}ready"].value:
                        axi[f"{channel}valid"].value = 0
                if axi["bvalid"].value:
                    break
            if not axi["bvalid"].value or int(axi["bresp"].value):
                raise AssertionError(f"the write of {word} to 0x{address:03X} failed")

    async def _run_until(self, done: Callable[[], bool]) -> None:
        patience = Timer(self._case["patience"] * _PERIOD_NS, "ns")
        quiet_cycles = 0
        while not done():
            quiet_cycles = 0 if await self._cycle() else quiet_cycles + 1
            stuck = quiet_cycles > self._case["patience"]
            # Python is slow, so while only the design can act, sleep until it does.
            awaited = (
                [end.awaited for end in self._ends] if quiet_cycles > _AWAKE_CYCLES else [None]
            )
            if None not in awaited:
                edges = [RisingEdge(pin) for pins in awaited for pin in pins or ()]
                stuck |= not done() and await First(patience, *edges) is patience
            if stuck:
                places = [
                    f"{end.name} at {end.position} of {len(end.payloads)}" for end in self._ends
                ]
                raise AssertionError(f"stuck with {', '.join(places)}")

    async def _cycle(self) -> bool:
        for end in self._ends:
            end.drive()
        await self._edge
        return any([end.observe() for end in self._ends])

    def _pauses(self, share: float) -> Iterator[bool]:
        return pauses(self._random, share) if 0 < share < 1 else repeat(bool(share))


def _progress(ends: list[Source] | list[Source | Sink]) -> float:
    total = sum(len(end.payloads) for end in ends)
    return sum(end.position for end in ends if end.payloads) / total if total else 1


@cocotb.test()
@cocotb.parametrize((("case", "scenario"), RUNS))
async def run(dut: Any, case: int, scenario: str) -> None:
    random = Random(f"{JOB['seed']} {case} {scenario}")
    bench = Bench(dut, JOB["cases"][case], random)
    await bench.reset()
    await bench.set_up()
    match scenario:
        case "clean":
            bench.start()
        case "gaps":
            bench.start(gaps=0.5)
        case "stalls":
            bench.start(stalls=0.5, waits_for_valid=True)
        case "reset":
            bench.start(gaps=0.2, stalls=0.2)
            await bench.run_to(random.uniform(0.4, 0.6))
            await bench.reset()
            bench.start(gaps=0.2, stalls=0.2)
        case "reset_stalled":
            bench.start()
            await bench.run_to(random.uniform(0.1, 0.4))
            await bench.back_up()
            await bench.reset()
            bench.start()
        case _:
            raise ValueError(f"there is no scenario {scenario!r}")
    await bench.finish()
