"""From a frame's training window to everything that its data is corrected with."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..lib.arrays import Ints
from ..lib.phasor import phasors
from . import program
from .machine import MEMORY_WORDS, execute


class Training(NamedTuple):
    """power: the mean square magnitude of the pilots.
    gain: a left shift that brings them to a known level.
    carrier_step: the carrier's turn in one sample; a whole turn is 2**32.
    image: the share of the signal's conjugate that it holds, with FINE_SHIFT bits of fraction.
    offset: the DC that is left in it, behind the gain.
    weights: the equalizer's, likewise with FINE_SHIFT bits of fraction.
    sturdy: the white noise is low enough for the sturdy look-ahead filter.
    """

    power: int
    gain: int
    carrier_step: int
    image: Ints
    offset: Ints
    weights: Ints
    sturdy: bool


def train(window: Ints, table: Ints) -> Training:
    """`table` is `tables.machine_table`."""
    memory, output = initial_memory().copy(), np.empty((program.OUTPUT.length, 2), np.int64)
    memory[: len(window)] = window
    numbers = execute(_instructions(), memory, table, phasors(), output)
    image, offset = output[program.IMAGE.start], output[program.OFFSET.start]
    sturdy = bool(output[program.NOISE_MARGIN.start, 0] < 0)
    return Training(*numbers, image, offset, output[: program.WEIGHTS.length], sturdy)


@cache
def initial_memory() -> Ints:
    memory = np.zeros((MEMORY_WORDS, 2), np.int64)
    for address, value in program.training_program().constants.items():
        memory[address] = value.real, value.imag
    return memory


@cache
def _instructions() -> Ints:
    return np.array(program.training_program().instructions, np.int64)
