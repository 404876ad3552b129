"""The numbers that the training program needs of the pulse, and where the machine keeps them."""

import numpy as np

from ..acquire.timing import RESPONSE_LEAD, RESPONSE_TAPS, TRAINING_CHIPS
from ..acquire.training import COARSE_LAG, FLIP_BIT, training_signal
from ..formats import FINE_SHIFT, WORD_BITS
from ..frame import PILOT_PERIOD
from ..lib.arrays import Floats, Ints
from ..lib.fixed import saturate
from ..settings import Link
from ..tables import Table, Tables
from .assembler import Vector
from .machine import BLOCK, LAG_RATIO_SHIFT, ONE, Factor

FIRST_LAG = COARSE_LAG >> LAG_RATIO_SHIFT  # so the carrier may be 1/8 of the chip rate off
BLOCKS = 2 * TRAINING_CHIPS // BLOCK
_BASIS_VECTORS = 7
BASIS_SHIFT = 12  # bits of fraction

# Table.PILOTS comes first, then Table.ESTIMATOR, then the FLIP_BIT of Table.TEMPLATE as a sign.
PILOTS = Vector(0, 1024, factor=Factor.TABLE)
BASIS = [PILOTS[n * BLOCKS :][:BLOCKS] for n in range(_BASIS_VECTORS)]
FIRST_FLIPS = PILOTS[_BASIS_VECTORS * BLOCKS : -2]
IS_LOADED, STURDY_BELOW = PILOTS[PILOTS.length - 2], PILOTS[PILOTS.length - 1]
ESTIMATOR = Vector(PILOTS.length, PILOT_PERIOD * RESPONSE_TAPS // 2, factor=Factor.TABLE)
COARSE_FLIPS = Vector(ESTIMATOR.start + ESTIMATOR.length, PILOT_PERIOD, factor=Factor.TABLE)


def channel_basis(link: Link) -> Floats:
    """Rows at unit RMS that span the blocks' means for any channel and a small carrier error."""
    signal = training_signal(link)
    spectrum, chips = np.fft.rfft(signal), np.arange(TRAINING_CHIPS)

    def block_means(values: Floats) -> Floats:
        return np.asarray(values.reshape(BLOCKS, -1).mean(axis=1))

    delays = (np.arange(RESPONSE_TAPS) - RESPONSE_LEAD) / 2
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(TRAINING_CHIPS)))
    # Long echoes are faint.
    echoes = [block_means(each) for each in np.fft.irfft(spectrum * turns)]
    likely = np.linalg.svd(echoes / (1 + delays[:, None] ** 2), full_matrices=False)[2]
    rows = np.vstack([likely[: _BASIS_VECTORS - 1], block_means(signal * (chips - chips.mean()))])
    basis = np.linalg.qr(rows.T)[0].T
    # An SVD's signs differ between libraries.
    return np.asarray(basis * np.where(basis[:, :1] < 0, -1, 1) * np.sqrt(BLOCKS))


def pilots_table(link: Link, sturdy_above_db: float) -> Ints:
    """`sturdy_above_db`: the Eb/N0, by white noise alone, from which the sturdy filter is used."""
    signal = training_signal(link)
    flips = np.where(signal * np.roll(signal, FIRST_LAG) < 0, -ONE, ONE)[: FIRST_FLIPS.length]
    # What the program sums is four times a sample's noise, for a period; the power is over 2**13.
    noise_sum = 4 * 2 * PILOT_PERIOD * 10 ** (-sturdy_above_db / 10) / 2**FINE_SHIFT
    threshold = min(noise_sum * 2**13 * ONE / np.mean(signal**2), 2.0**WORD_BITS)
    basis = channel_basis(link).ravel() * 2**BASIS_SHIFT
    table = np.concatenate([basis, flips, [ONE, threshold]])
    return saturate(np.rint(table).astype(np.int64), min(WORD_BITS, link.tap_bits))


def machine_table(tables: Tables) -> Ints:
    """Without Table.PILOTS its place holds zeros, and all that it serves comes to nothing."""
    pilots = tables.get(Table.PILOTS, np.zeros(PILOTS.length, np.int64))
    flips = np.where(tables[Table.TEMPLATE] & FLIP_BIT, -ONE, ONE)
    return saturate(np.concatenate([pilots, tables[Table.ESTIMATOR], flips]), WORD_BITS)
