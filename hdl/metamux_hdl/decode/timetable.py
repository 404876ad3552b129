"""When things happen in the `best` particle filter."""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value, ValueLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from metamux_models.errors import SettingsError
from metamux_models.formats import LOOKBACK
from metamux_models.settings import Link

from ..lib.names import assigned_name, source_name
from ..lib.pipeline import delay, register
from .histories import history_latency
from .tap_tables import sum_latency

MAX_BEST_PARTICLES = 32
# The filter adds a particle's newest taps itself, while the tables sum the older ones.
RECENT_TAPS = 4
# Cycles from a group of parents to their children's keys, and from the last keys to the winners.
KEY_LATENCY, RANK_LATENCY = 4, 2
# Cycles from a group of survivors to the midpoints of their children, short of a register.
MIDPOINT_LATENCY = 4
RECORD_CYCLE = 1  # in which the first survivors go to the histories
_SHORTEST_SLOT = 4
_MOST_GROUPS_IN_LUTS = 8


@dataclass(frozen=True)
class Timetable:
    """A rail's turn comes every two slots. Cycle 0 is the first in which its survivors are known.

    Only cycles in which the filter is running count.
    """

    link: Link

    def __post_init__(self) -> None:
        if self.link.particles > MAX_BEST_PARTICLES:
            raise SettingsError(
                f"best compares all pairs of children in hardware, so particles must be "
                f"{MAX_BEST_PARTICLES} or less, not {self.link.particles}"
            )

    @property
    def groups(self) -> int:
        """Of `lanes` particles."""
        return self.link.particles // self.link.lanes

    @property
    def history_sets(self) -> int:
        """Two if each rail has its own half of the lanes, which halves the RAM that they need."""
        return 2 if self.link.lanes > 1 and self.groups <= _MOST_GROUPS_IN_LUTS else 1

    @property
    def slot(self) -> int:
        """Long enough for the groups, and for tap sums to be back two chips later."""
        taps = self.link.max_overlap + LOOKBACK - RECENT_TAPS
        recording = history_latency(self.history_sets == 2) + self.groups * self.history_sets
        summed = RECORD_CYCLE + recording + sum_latency(taps)
        needed_early = self.groups + MIDPOINT_LATENCY - 1
        return max(_SHORTEST_SLOT, self.groups, -(-(summed + needed_early) // (3 * 2)))

    @property
    def chip(self) -> int:
        return 2 * self.slot

    @property
    def loop_groups(self) -> int:
        """Parents pass through the loop in as many groups as its time allows."""
        most = min(self.slot, self.chip - KEY_LATENCY - RANK_LATENCY)
        return max(n for n in range(1, most + 1) if self.link.particles % n == 0)

    @property
    def step_cycle(self) -> int:
        """In which a step's slot begins: its level is needed for the last two stages that make
        each group's midpoints."""
        return -self.groups - 2

    @property
    def beat(self) -> wiring.Signature:
        """`phase` has a bit for each cycle of a slot, and is zero unless `running`."""
        return wiring.Signature({"running": Out(1), "phase": Out(self.slot)})


class Clock:
    """Registers that keep to the timetable."""

    def __init__(self, m: Module, beat: Any) -> None:
        self._m, self._phase, self.running = m, beat.phase, beat.running

    def at(self, cycle: int) -> Value:
        return self._phase[cycle % len(self._phase)]

    def next(self, value: ValueLike, cycles: int = 1, name: str = "") -> Any:
        return delay(self._m, value, cycles, self.running, name=name or assigned_name())

    def carry(
        self, value: ValueLike, since: int, until: int, cycles: int = 1, reset: bool = False
    ) -> Any:
        """What `value` is in cycle `since`, for `cycles` from cycle `until` on."""
        name, slot = assigned_name() or f"{source_name(value)}_held", len(self._phase)
        if (since, cycles) == (until, 1):
            return value
        while since + slot < until + cycles - 1:
            value = register(self._m, value, self.at(since), reset, f"{name}_on_its_way")
            since = min(since + slot, until - 1)
        return register(self._m, value, self.at(since), reset, name)

    def deal(self, items: data.View, first: int, groups: int) -> data.View:
        """`items` as they are in the cycle before `first`, one group in each cycle from then on."""
        waiting = Signal(items.shape(), reset_less=True, name=assigned_name() or "waiting")
        size = len(items) // groups
        with self._m.If(self.at(first - 1)):
            self._m.d.sync += waiting.eq(items)
        with self._m.Elif(self.running):
            # The last group stays, since zeros behind it would cost gates.
            self._m.d.sync += waiting[: len(items) - size].eq(waiting[size:])
        return waiting[:size]

    def gather(self, group: ValueLike, groups: int) -> Value:
        """The groups of as many cycles, oldest first, in the cycle of the last."""
        gathered = [group]
        for _ in range(groups - 1):
            gathered.insert(0, self.next(gathered[0], name=f"{source_name(group)}_before"))
        return Cat(gathered)
