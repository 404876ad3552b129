"""The vector machine that trains the receiver: one complex multiplier and a memory.

Training is a dozen small problems of linear algebra in a row, so one multiplier that follows a
program is smaller than a block for each. An instruction multiplies two vectors, term by term,
and sums the products in groups:

    result[n] = saturate(addend[n] +- round(sum of a * b over group n, shift))
"""

from enum import IntEnum
from typing import NamedTuple

from numba import njit

from ..formats import WORD_BITS
from ..frame import PILOT_PERIOD
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate, wrap
from ..lib.phasor import PHASE_BITS, PHASE_SHIFT, SINE_BITS
from .angle import ANGLE_BITS, angle

MEMORY_WORDS = 2048
ONE_SHIFT = 14  # factors near 1 have this many bits of fraction
ONE = 1 << ONE_SHIFT
PHASOR_DROP = SINE_BITS - ONE_SHIFT
BLOCK = 8  # terms in a group that is neither one term nor all
POWER_SHIFT = PILOT_PERIOD.bit_length() - 1
# The gain is the largest shift that leaves the pilots' power under this, and data 8 times its RMS.
LOUD_BITS = 29
MAX_GAIN = 14
LAG_RATIO_SHIFT = 3  # each lag of the carrier's search is 8 times the one before
STEP_SHIFT = PHASE_BITS - ANGLE_BITS - (2 * PILOT_PERIOD).bit_length() + 1


class Factor(IntEnum):
    """Where `b` comes from."""

    MEMORY = 0
    TABLE = 1  # real numbers that depend on the pulse
    NUMBER = 2  # the field `b` itself
    SCALAR = 3  # the latest result that was sent there
    GAIN = 4  # 2**gain
    PHASOR = 5  # turns the carrier back: from a phase of zero, or on from the last instruction's
    NEXT_PHASOR = 6


class Group(IntEnum):
    EACH = 0
    BLOCK = 1
    ALL = 2


class Target(IntEnum):
    """Where results go."""

    MEMORY = 0
    SCALAR = 1
    OUTPUT = 2
    POWER = 3  # the sum is the energy of a period, and sets the gain
    TURN = 4  # its angle is the carrier's turn over the same lag as before, less whole turns
    LONGER_TURN = 5  # or over 8 times that lag. Zero says nothing of the turn


class Instruction(NamedTuple):
    """`a`, `addend` and `to` are addresses. `conjugate` applies to a.

    An instruction with `loop_start` begins a loop, which the next with `repeats` ends. No result
    may be read by its own instruction, and there is no addend if `b` comes from memory.
    """

    terms: int
    a: int
    a_step: int
    factor: int
    b: int
    b_step: int
    conjugate: int
    group: int
    shift: int
    adds: int
    addend: int
    subtracts: int
    target: int
    to: int
    loop_start: int = 0
    repeats: int = 0


@njit(cache=True)
def execute(
    program: Ints, memory: Ints, table: Ints, phasors: Ints, output: Ints
) -> tuple[int, int, int]:
    """Run rows of `Instruction`s. Returns the power, the gain and the carrier's step."""
    power = gain = turn = phase = scalar_i = scalar_q = line = loop = passes = 0
    while line < len(program):
        terms, a, a_step, factor, b, b_step, conjugate, group = program[line, :8]
        shift, adds, addend, subtracts, target, to, loop_start, repeats = program[line, 8:]
        size = 1 if group == Group.EACH else BLOCK if group == Group.BLOCK else terms
        sign, step = -1 if subtracts else 1, wrap(turn << STEP_SHIFT, PHASE_BITS)
        phase = 0 if factor == Factor.PHASOR else phase
        b_i, b_q = (scalar_i, scalar_q) if factor == Factor.SCALAR else (b, 0)
        b_i = 1 << gain if factor == Factor.GAIN else b_i
        for result in range(terms // size):
            sum_i = sum_q = 0
            for _ in range(size):
                if factor == Factor.MEMORY:
                    b_i, b_q = memory[b, 0], memory[b, 1]
                elif factor == Factor.TABLE:
                    b_i = table[b]
                elif factor >= Factor.PHASOR:
                    row = phase >> PHASE_SHIFT & (len(phasors) - 1)
                    b_i, b_q = phasors[row, 0] >> PHASOR_DROP, phasors[row, 1] >> PHASOR_DROP
                    phase -= step
                a_i, a_q = memory[a, 0], -memory[a, 1] if conjugate else memory[a, 1]
                sum_i, sum_q = sum_i + a_i * b_i - a_q * b_q, sum_q + a_q * b_i + a_i * b_q
                a, b = a + a_step, b + b_step
            i, q = sign * round_shift(sum_i, shift), sign * round_shift(sum_q, shift)
            if adds:
                i, q = i + memory[addend + result, 0], q + memory[addend + result, 1]
            i, q = saturate(i, WORD_BITS), saturate(q, WORD_BITS)

            if target == Target.MEMORY:
                memory[to + result, 0], memory[to + result, 1] = i, q
            elif target == Target.OUTPUT:
                output[to + result, 0], output[to + result, 1] = i, q
            elif target == Target.SCALAR:
                scalar_i, scalar_q = i, q
            elif target == Target.POWER:
                power, gain = sum_i >> POWER_SHIFT, MAX_GAIN
                while gain and power >> (LOUD_BITS - 2 * gain):
                    gain -= 1
            else:
                turn <<= LAG_RATIO_SHIFT if target == Target.LONGER_TURN else 0
                turn += wrap(angle(i, q) - turn, ANGLE_BITS) if i or q else 0
        loop = line if loop_start else loop
        if passes < repeats:
            line, passes = loop, passes + 1
        else:
            line, passes = line + 1, 0 if repeats else passes
    return power, gain, wrap(turn << STEP_SHIFT, PHASE_BITS)
