"""The tables that depend on the pulse, and so are loaded at run time."""

from enum import IntEnum

from .lib.arrays import Ints


class Table(IntEnum):
    PULSE = 0  # the modulator's taps
    LOOKAHEAD = 1  # the filter in front of the particles
    FEEDBACK = 2  # the pulse as the particles see it, behind that filter
    TEMPLATE = 3  # signs of the received pilots, to find them and their carrier
    ESTIMATOR = 4  # the matrix that turns received pilots into a channel response
    STURDY_LOOKAHEAD = 5  # LOOKAHEAD for a noisy main lobe, which also looks back
    STURDY_FEEDBACK = 6  # FEEDBACK behind that filter
    PILOTS = 7  # the received pilots' waveform, to refine the offsets and cancel the image


Tables = dict[Table, Ints]
FIRST_TABLES = tuple(table for table in Table if table <= Table.ESTIMATOR)  # of release 0.1.0
