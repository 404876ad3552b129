"""The vector machine that trains the receiver."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from metamux_models.formats import WORD_BITS
from metamux_models.lib.phasor import PHASE_BITS
from metamux_models.train import machine as model
from metamux_models.train.machine import Factor, Group, Instruction, Target
from metamux_models.train.trainer import initial_memory

from ..lib.banks import READ_LATENCY
from ..lib.fixed import COMPLEX_PRODUCT_LATENCY, add_rounded, complex_product, doubled, saturate
from ..lib.phasor import PHASOR_LATENCY, phasor
from ..lib.pipeline import Stages, delay, register, select
from ..streams import rails

WORD = rails(WORD_BITS)
stored_word = data.StructLayout({"data": WORD, "address": range(model.MEMORY_WORDS)})


class Instructions:
    """A program as the words of a ROM. Each field is as narrow as the program allows, and `shift`
    is an index into `shifts`, so that only those are built."""

    def __init__(self, program: Sequence[Instruction]) -> None:
        self.shifts = sorted({line.shift for line in program})
        self.longest_sum = max(line.terms for line in program if line.group == Group.ALL)
        lines = [line._replace(shift=self.shifts.index(line.shift)) for line in program]
        self.words = [{name: int(n) for name, n in line._asdict().items()} for line in lines]
        columns = zip(Instruction._fields, zip(*lines, strict=True), strict=True)
        self.layout = data.StructLayout(
            {name: Shape.cast(range(min(0, *each), max(each) + 1)) for name, each in columns}
        )


class Machine(wiring.Component):
    """Carries out one instruction of `metamux_models.train.machine`: a term a cycle from `begins`.

    `instruction` must hold until `done`, 13 cycles after the last term. `results` shows every
    result, and `total` the real part of its sum. Between instructions, `load` writes the memory.
    `table` must answer `table_address` after READ_LATENCY cycles. Four multipliers.
    """

    def __init__(self, instructions: Instructions) -> None:
        self._shifts = instructions.shifts
        self._sum_bits = 2 * WORD_BITS + 1 + ceil_log2(instructions.longest_sum)
        super().__init__(
            {
                "instruction": In(instructions.layout),
                "begins": In(1),
                "done": Out(1),
                "load": In(stream.Signature(stored_word, always_ready=True)),
                "results": Out(stream.Signature(stored_word, always_ready=True)),
                "total": Out(signed(self._sum_bits)),
                "table_address": Out(16),
                "table": In(signed(WORD_BITS)),
                "gain": In(range(model.MAX_GAIN + 1)),
                "step": In(signed(PHASE_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, stages = self.instruction, self._issue(m)
        issuing = stages.flags["valid"]
        # The second port reads either the factor b or, later in the pipeline, the addend.
        addend_due = Signal()
        first = self._counter(m, line.a, line.a_step, issuing, "a_address")
        second = self._counter(
            m,
            Mux(line.adds, line.addend, line.b),
            Mux(line.adds, 1, line.b_step),
            Mux(line.adds, addend_due, issuing),
            "b_address",
        )
        table_address = self._counter(m, line.b, line.b_step, issuing, "table_address", 13)
        m.d.comb += self.table_address.eq(table_address)
        a, b = (self._read(m, address, name) for address, name in ((first, "a"), (second, "b")))

        factor = self._factor(m, b, issuing)
        stages.skip(PHASOR_LATENCY + 1)
        early = delay(m, a, stages.latency - READ_LATENCY, name="a_factor")
        products = complex_product(m, factor, early, conjugate=register(m, line.conjugate))
        stages.skip(COMPLEX_PRODUCT_LATENCY)
        totals = Signal(rails(self._sum_bits), reset_less=True)
        with m.If(stages.flags["valid"]):
            for total, product in zip(totals, products, strict=True):
                m.d.sync += total.eq(Mux(stages.flags["first"], 0, total) + product)
        m.d.comb += [self.total.eq(totals[0]), addend_due.eq(stages.flags["valid"])]
        stages.step()

        halves = [self._halves(m, total, part) for part, total in enumerate(totals)]
        stages.skip(READ_LATENCY)
        addend = WORD(register(m, Mux(line.adds, b, 0), name="addend"))
        subtracts = register(m, line.subtracts)
        pairs = zip(addend, halves, strict=True)
        sums = stages.step(add_rounded(*pair, 1, subtracts) for pair in pairs)
        results = stages.step(saturate(each, WORD_BITS) for each in sums)
        ends = stages.flags["ends"]
        m.d.comb += [
            self.results.valid.eq(ends),
            self.results.payload.data.eq(Cat(results)),
            self.results.payload.address.eq(self._counter(m, line.to, 1, ends, "to_address")),
            self.done.eq(stages.flags["last"]),
        ]
        return m

    def _issue(self, m: Module) -> Stages:
        """Flags for each term: `first` and `ends` of its group, and the `last` of all."""
        line = self.instruction
        issuing = Signal()
        last = Signal()
        first = Signal()
        left = Signal.like(line.terms)
        ends_block = left[: ceil_log2(model.BLOCK)] == 1
        ends = issuing & (
            last | (line.group == Group.EACH) | (line.group == Group.BLOCK) & ends_block
        )
        with m.If(self.begins):
            m.d.sync += [issuing.eq(1), first.eq(1), left.eq(line.terms), last.eq(line.terms == 1)]
        with m.Elif(issuing):
            m.d.sync += [issuing.eq(~last), first.eq(ends), left.eq(left - 1), last.eq(left == 2)]
        return Stages(m, valid=issuing, first=first, ends=ends, last=last)

    def _counter(
        self, m: Module, start: Value, step: Value | int, moves: Value, name: str, bits: int = 11
    ) -> Signal:
        address = Signal(bits, name=name, reset_less=True)
        with m.If(self.begins):
            m.d.sync += address.eq(start)
        with m.Elif(moves):
            m.d.sync += address.eq(address + step)
        return address

    def _read(self, m: Module, address: Value, name: str) -> Any:
        """A block RAM has one read port beside its write port, so each port has a copy."""
        words = [WORD.const(row).as_bits() for row in initial_memory().tolist()]
        m.submodules[f"memory_{name}"] = copy = memory.Memory(
            shape=WORD.size, depth=len(words), init=words
        )
        write = copy.write_port()
        read = copy.read_port()
        stores = self.results.valid & (self.instruction.target == Target.MEMORY)
        word = stored_word(Mux(self.load.valid, self.load.payload, self.results.payload))
        m.d.comb += [
            write.en.eq(register(m, self.load.valid | stores, reset=True, name=f"{name}_writes")),
            write.addr.eq(register(m, word.address, name=f"{name}_write_address")),
            write.data.eq(register(m, word.data, name=f"{name}_write_data")),
            read.addr.eq(address),
        ]
        return WORD(register(m, read.data, name=f"{name}_word"))

    def _factor(self, m: Module, word: data.View, issuing: Value) -> Any:
        """The factor b, PHASOR_LATENCY + 1 cycles after its term is issued."""
        line = self.instruction
        phase = Signal(PHASE_BITS, reset_less=True)
        with m.If(self.begins & (line.factor == Factor.PHASOR)):
            m.d.sync += phase.eq(0)
        with m.Elif(issuing & (line.factor >= Factor.PHASOR)):
            m.d.sync += phase.eq(phase - self.step)
        turning = [part.shift_right(model.PHASOR_DROP) for part in phasor(m, phase)]

        scalar = Signal(WORD, reset_less=True)
        with m.If(self.results.valid & (line.target == Target.SCALAR)):
            m.d.sync += scalar.eq(self.results.payload.data)
        number = register(m, Mux(line.factor == Factor.GAIN, Const(1) << self.gain, line.b))
        stored = Signal(WORD, reset_less=True)
        with m.Switch(line.factor):
            with m.Case(Factor.MEMORY):
                m.d.sync += stored.eq(word)
            with m.Case(Factor.SCALAR):
                m.d.sync += stored.eq(scalar)
            with m.Case(Factor.TABLE):
                m.d.sync += [stored[0].eq(self.table), stored[1].eq(0)]
            with m.Default():
                m.d.sync += [stored[0].eq(number), stored[1].eq(0)]
        is_phasor = register(m, line.factor >= Factor.PHASOR)
        pairs = enumerate(zip(turning, stored, strict=True))
        return [register(m, Mux(is_phasor, *pair), name=f"b_factor{n}") for n, pair in pairs]

    def _halves(self, m: Module, total: Value, part: int) -> Value:
        """Twice the shifted sum, two cycles later. It saturates where no addend could undo that."""
        bits, which = WORD_BITS + 2, self.instruction.shift
        choices = [doubled(total).shift_right(shift) for shift in self._shifts]
        highs = [choice[bits - 1 :] for choice in choices]
        fits = register(m, Cat(high.all() | ~high.any() for high in highs), name=f"fits{part}")
        low = register(m, select([choice[:bits] for choice in choices], which), name=f"low{part}")
        sign = register(m, total[-1], name=f"sign{part}")
        limit = Cat((~sign).replicate(bits - 1), sign)
        return register(
            m, Mux(select(list(fits), which), low, limit).as_signed(), name=f"half{part}"
        )
