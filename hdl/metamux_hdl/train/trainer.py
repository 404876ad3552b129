"""From a frame's training window to everything that its data is corrected with."""

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.lib.phasor import PHASE_BITS
from metamux_models.settings import Link
from metamux_models.train import machine as model
from metamux_models.train.angle import ANGLE_BITS
from metamux_models.train.machine import Target
from metamux_models.train.program import WINDOW, training_program

from ..lib.fixed import wrap
from ..lib.pipeline import register, transferred
from ..streams import framed, rails, tap_write
from .angle import Angle
from .machine import Instructions, Machine, stored_word
from .tables import MachineTable

LEAD_BITS = 9


class Trainer(wiring.Component):
    """`metamux_models.train.trainer.train`, on the window that starts `lead` samples into a frame.

    It takes `pace.training_cycles`, and holds up only the next frame's window. It then waits for
    `may_publish`, and gives `outputs`: the words of the program's OUTPUT. `power`, `gain` and
    `step` are the frame's at `done`. `complete` is the table's.
    """

    def __init__(self, link: Link) -> None:
        self._table = MachineTable(link, design(link, modem=True).tables)
        self._program = Instructions(training_program().instructions)
        super().__init__(
            {
                "frames": In(stream.Signature(framed(rails(16)))),
                "lead": In(LEAD_BITS),
                "may_publish": In(1),
                "outputs": Out(stream.Signature(stored_word, always_ready=True)),
                "power": Out(32),
                "gain": Out(range(model.MAX_GAIN + 1)),
                "step": Out(signed(PHASE_BITS)),
                "done": Out(1),
                "complete": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.machine = machine = Machine(self._program)
        m.submodules.numbers = table = self._table
        m.submodules.angle = angle = Angle()
        m.submodules.program = program = memory.Memory(
            shape=self._program.layout,
            depth=len(self._program.words),
            init=self._program.words,
            attrs={"rom_style": "block"},
        )
        wiring.connect(m, wiring.flipped(self.taps), table.taps)
        number = Signal(range(program.depth))
        loop_start = Signal.like(number)
        passes = Signal.like(machine.instruction.repeats)
        line, fetched = machine.instruction, program.read_port()
        next_line = register(m, fetched.data)
        turn = Signal(signed(PHASE_BITS - model.STEP_SHIFT))
        m.d.comb += [
            fetched.addr.eq(number),
            table.address.eq(machine.table_address),
            machine.table.eq(table.entry),
            machine.gain.eq(self.gain),
            machine.step.eq(self.step),
            self.step.eq(turn.shift_left(model.STEP_SHIFT)),
            self.complete.eq(table.complete),
            self.outputs.valid.eq(machine.results.valid & (line.target == Target.OUTPUT)),
            self.outputs.payload.eq(machine.results.payload),
            angle.vectors.payload.eq(machine.results.payload.data),
        ]
        m.d.sync += [self.done.eq(0), machine.begins.eq(0)]
        for gain in range(model.MAX_GAIN + 1):
            with m.If(~self.power[model.LOUD_BITS - 2 * gain :].any() if gain else 1):
                m.d.sync += self.gain.eq(gain)

        loaded = Signal()
        is_last = Signal()
        miss = register(m, wrap(angle.angles.payload - turn, ANGLE_BITS))
        has_angle = register(m, machine.results.payload.data.as_value().any(), machine.done)
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += turn.eq(0)
                with m.If(loaded):
                    m.next = "fetch"
            with m.State("fetch"):
                # `number` moves on here, so the next instruction is read while this one runs.
                m.d.sync += line.eq(next_line)
                with m.If(self.may_publish | (next_line.target != Target.OUTPUT)):
                    m.d.sync += machine.begins.eq(1)
                    m.next = "advance"
            with m.State("advance"):
                m.d.sync += is_last.eq(number == program.depth - 1)
                with m.If(line.loop_start):
                    m.d.sync += loop_start.eq(number)
                with m.If(passes < line.repeats):
                    m.d.sync += passes.eq(passes + 1)
                    m.d.sync += number.eq(Mux(line.loop_start, number, loop_start))
                with m.Else():
                    m.d.sync += number.eq(Mux(number == program.depth - 1, 0, number + 1))
                    m.d.sync += passes.eq(Mux(line.repeats.any(), 0, passes))
                with m.If(line.target == Target.LONGER_TURN):
                    m.d.sync += turn.eq(turn.shift_left(model.LAG_RATIO_SHIFT))
                m.next = "run"
            with m.State("run"):
                with m.If(line.target == Target.POWER):
                    m.d.sync += self.power.eq(machine.total.shift_right(model.POWER_SHIFT))
                with m.If(machine.done):
                    with m.If(line.target >= Target.TURN):
                        m.d.comb += angle.vectors.valid.eq(1)
                        m.next = "measure"
                    with m.Elif(is_last):
                        m.d.sync += self.done.eq(1)
                        m.next = "idle"
                    with m.Else():
                        m.next = "fetch"
            with m.State("measure"):
                with m.If(angle.angles.valid):
                    m.next = "turn"
            with m.State("turn"):
                with m.If(has_angle):
                    m.d.sync += turn.eq(turn + miss)
                m.next = "fetch"
        m.d.comb += loaded.eq(self._load(m, machine, fsm.ongoing("idle")))
        return m

    def _load(self, m: Module, machine: Machine, is_free: Value) -> Value:
        """Copy each frame's window into the machine. The result pulses when it is whole."""
        sample, arrives = self.frames.payload, transferred(self.frames)
        count = Signal(range(WINDOW.length))
        in_lead = Signal(init=1)
        in_window = Signal()
        lead_end = register(m, self.lead - 1)
        m.d.comb += self.frames.ready.eq(~in_window | is_free)
        with m.If(arrives):
            m.d.sync += count.eq(count + 1)
            with m.If(sample.last):
                m.d.sync += [count.eq(0), in_lead.eq(1)]
            with m.Elif(in_lead & (count == lead_end)):
                m.d.sync += [count.eq(0), in_lead.eq(0), in_window.eq(1)]
            with m.Elif(count.all()):
                m.d.sync += in_window.eq(0)
        word = machine.load.payload
        m.d.sync += [machine.load.valid.eq(arrives & in_window), word.address.eq(count)]
        m.d.sync += (wide.eq(rail) for wide, rail in zip(word.data, sample.data, strict=True))
        return register(m, arrives & in_window & count.all(), reset=True, name="window_is_whole")
