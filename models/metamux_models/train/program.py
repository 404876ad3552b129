"""What the vector machine does with a frame's training window: two periods of pilots."""

from functools import cache
from itertools import product

from ..acquire.timing import (
    EQUALIZER_LEAD,
    EQUALIZER_TAPS,
    RESPONSE_LEAD,
    RESPONSE_TAPS,
    TRAINING_CHIPS,
)
from ..acquire.training import COARSE_LAG
from ..formats import FINE_SHIFT
from ..frame import PILOT_PERIOD
from .assembler import SCALAR, Assembler, Vector
from .machine import BLOCK, ONE, ONE_SHIFT, Factor, Group, Target
from .tables import (
    BASIS,
    BASIS_SHIFT,
    BLOCKS,
    COARSE_FLIPS,
    ESTIMATOR,
    FIRST_FLIPS,
    FIRST_LAG,
    IS_LOADED,
    STURDY_BELOW,
)

PERIOD = 2 * PILOT_PERIOD  # samples
WINDOW = Vector(0, 2 * TRAINING_CHIPS)

OUTPUT = Vector(0, EQUALIZER_TAPS + 3, target=Target.OUTPUT)
WEIGHTS = OUTPUT[:EQUALIZER_TAPS]
IMAGE, OFFSET, NOISE_MARGIN = (OUTPUT[EQUALIZER_TAPS + index] for index in range(3))

# Too few to resolve what the pilots hardly show, which keeps noise out of the estimates.
REFINEMENTS = 32
SWEEPS = 9  # an echo of -15 dB, one or two chips late, needs them all
FIRST_ROW, ROWS = 3, 22
MAIN_ROW = (RESPONSE_LEAD + EQUALIZER_LEAD) // 2
_NEWTON_STEPS = 6
# The means of products of two signals, over a period and over the window's blocks.
_PERIOD_MEAN, _BLOCK_MEAN = 21, 19
_WANTED = (1 + 1j) * (1 << 16)  # leaves the equalizer's output at the transmitter's level


@cache
def training_program() -> Assembler:
    code = Assembler()
    window, scratch = code.vector(WINDOW.length), code.vector(PERIOD)
    unit, power = code.constant(ONE), code.vector(1)
    _set_level(code, window, power)
    _find_carrier(code, window[::2], scratch)
    image, offset = _cancel_image_and_offset(code, window, scratch, unit)
    _turn_over_a_period(code, Target.TURN, window)

    # The second period is the first one inverted. So their sum is noise, and half their
    # difference is the signal.
    signal, noise = window[:PERIOD], window[PERIOD:]
    code.multiply(signal, signal, Factor.PHASOR)
    code.multiply(noise, noise, Factor.NEXT_PHASOR, onto=signal)
    code.multiply(signal, noise, ONE // 2, onto=signal, subtract=True)
    margin = _weigh_noise(code, noise, scratch, power)
    weights = _solve(code, _estimate_response(code, signal), unit)

    for output, value in ((WEIGHTS, weights), (IMAGE, image), (OFFSET, offset)):
        code.multiply(output, value, ONE)
    code.multiply(NOISE_MARGIN, margin, ONE)
    return code


def _set_level(code: Assembler, window: Vector, power: Vector) -> None:
    chips = window[PERIOD::2]
    code.dot(Target.POWER, chips.conj(), chips, shift=_PERIOD_MEAN)
    code.multiply(window, window, Factor.GAIN, shift=0)
    code.dot(power, chips.conj(), chips, shift=_PERIOD_MEAN)


def _find_carrier(code: Assembler, chips: Vector, scratch: Vector) -> None:
    """The turn over a period is exact for any channel, but ambiguous. Each shorter lag says how
    many whole turns the next has. The pilots' signs are taken out first."""
    for lag, flips in ((FIRST_LAG, FIRST_FLIPS), (COARSE_LAG, COARSE_FLIPS)):
        later, earlier = chips[PILOT_PERIOD:][: flips.length], scratch[: flips.length]
        code.multiply(earlier, chips[PILOT_PERIOD - lag :][: flips.length], flips)
        code.dot(Target.LONGER_TURN, earlier.conj(), later, shift=_PERIOD_MEAN)
    _turn_over_a_period(code, Target.LONGER_TURN, chips)


def _turn_over_a_period(code: Assembler, target: Target, periods: Vector) -> None:
    half = periods.length // 2
    code.dot(target, periods[:half].conj(), periods[half:], shift=_PERIOD_MEAN + 1, negate=True)


def _cancel_image_and_offset(
    code: Assembler, window: Vector, scratch: Vector, unit: Vector
) -> tuple[Vector, Vector]:
    """The receiver's image, and what the guard's short silence left of its DC, by least squares.

    Behind the rotator both are slow, so the means of blocks are enough. Whatever a channel or a
    small error of the carrier could explain is first taken out of them.
    """
    signal, mirrored, tone = (scratch[n * BLOCKS :][:BLOCKS] for n in range(3))
    sources = (window, window.conj(), unit.repeated(BLOCKS * BLOCK))
    for means, source in zip((signal, mirrored, tone), sources, strict=True):
        code.multiply(means, source, Factor.PHASOR, shift=FINE_SHIFT, group=Group.BLOCK)
    share = code.vector(1).repeated(BLOCKS)
    for fault, basis in product((mirrored, tone), BASIS):
        code.dot(share, fault, basis, shift=_BLOCK_MEAN)
        code.multiply(fault, share, basis, shift=BASIS_SHIFT, onto=fault, subtract=True)

    # Gauss-Seidel on the normal equations: each unknown is its row times (-1, image, offset).
    minus_one = code.constant(-(1 << FINE_SHIFT))
    image, offset = code.vector(1), code.vector(1)
    unknowns, rows = Vector(minus_one.start, 3), (code.vector(3), code.vector(3))
    code.multiply(unknowns[1:], unit.repeated(2), 0)
    for row, fault in zip(rows, (mirrored, tone), strict=True):
        for column, other in enumerate((signal, mirrored, tone)):
            code.dot(row[column], fault.conj(), other, shift=_BLOCK_MEAN)
        code.multiply(row[0], row[0], IS_LOADED)  # with no basis, the pilots are their own image
    # The silence, an eighth as long as the window, has already said that the offset is zero.
    for diagonal, prior in ((rows[0][1], 0), (rows[1][2], ONE // 2)):
        code.multiply(diagonal, unit, prior - (1 << FINE_SHIFT), onto=diagonal)
    with code.repeat(REFINEMENTS):
        for unknown, row in zip((image, offset), rows, strict=True):
            code.dot(unknown, row, unknowns, shift=FINE_SHIFT, negate=True)
    # An image under -51 dB is mostly noise, so shrink it by its own square, which saturates there.
    code.dot(SCALAR, image.conj(), image, shift=0)
    code.multiply(image, image, SCALAR, shift=FINE_SHIFT)
    with code.repeat(REFINEMENTS // 4):
        code.dot(offset, rows[1], unknowns, shift=FINE_SHIFT, negate=True)

    code.multiply(SCALAR, image, ONE)
    code.multiply(window, window.conj(), SCALAR, shift=FINE_SHIFT, onto=window, subtract=True)
    code.multiply(offset, offset, ONE, shift=FINE_SHIFT)
    code.multiply(window, offset.repeated(window.length), ONE, onto=window, subtract=True)
    return image, offset


def _weigh_noise(code: Assembler, noise: Vector, scratch: Vector, power: Vector) -> Vector:
    """Negative if the white noise is low enough for the sturdy filter. A difference over one chip
    leaves out the noise in the main lobe."""
    changes, margin = scratch[: PERIOD - 2], code.vector(1)
    code.multiply(changes, noise[:-2], ONE, onto=noise[2:], subtract=True)
    code.dot(margin, changes.conj(), changes, shift=FINE_SHIFT)
    code.multiply(margin, power, STURDY_BELOW, onto=margin, subtract=True)
    return margin


def _estimate_response(code: Assembler, signal: Vector) -> Vector:
    """Twice the channel's taps, half a chip apart, by the stored least-squares matrix."""
    response, columns = code.vector(RESPONSE_TAPS), RESPONSE_TAPS // 2
    for tap in range(RESPONSE_TAPS):
        code.dot(
            response[tap], signal[tap % 2 :: 2], ESTIMATOR[tap // 2 :: columns], shift=ONE_SHIFT
        )
    return response


def _solve(code: Assembler, response: Vector, unit: Vector) -> Vector:
    """The equalizer that undoes the response.

    Training an equalizer on the pilots themselves is slow, since their spectrum spans over 35 dB,
    and biased, since their sidelobes are barely above the noise. The estimated response has
    neither fault. Kaczmarz's method visits each chip of the combined response in turn, and moves
    the weights so as to make it what it should be. From zero, it ends at the least noisy solution.
    """
    # Newton's method divides the response by its energy.
    scaled, miss = code.vector(RESPONSE_TAPS), code.vector(1)
    code.multiply(scaled, response, ONE // 4)
    with code.repeat(_NEWTON_STEPS):
        code.dot(miss, response.conj(), scaled, shift=FINE_SHIFT)
        code.multiply(SCALAR, miss, ONE, onto=unit, subtract=True)
        code.multiply(scaled, scaled, SCALAR, onto=scaled)

    weights, wanted = code.vector(EQUALIZER_TAPS), code.constant(_WANTED)
    code.multiply(weights, unit.repeated(EQUALIZER_TAPS), 0)
    with code.repeat(SWEEPS):
        for row in range(FIRST_ROW, FIRST_ROW + ROWS):
            first, last = max(0, 2 * row - RESPONSE_TAPS + 1), min(2 * row, EQUALIZER_TAPS - 1)
            moved, taps = weights[first : last + 1], slice(2 * row - last, 2 * row - first + 1)
            is_main = row == MAIN_ROW
            code.dot(
                miss if is_main else SCALAR,
                response[taps][::-1],
                moved,
                shift=ONE_SHIFT,
                negate=True,
            )
            if is_main:
                code.multiply(SCALAR, miss, ONE, onto=wanted)
            code.multiply(moved, scaled[taps][::-1].conj(), SCALAR, shift=FINE_SHIFT, onto=moved)
    _level_main_lobe(code, response, weights, wanted, unit)
    return weights


def _level_main_lobe(
    code: Assembler, response: Vector, weights: Vector, wanted: Vector, unit: Vector
) -> None:
    """The chips at the combined response's ends are too faint to steer, but add up to an error
    in the gain at DC. That is where the main lobe lies, so scale the weights to make it exact."""
    sums, miss = (code.vector(2), code.vector(2)), code.vector(1)
    for (total, taps), phase in product(zip(sums, (response, weights), strict=True), range(2)):
        code.dot(total[phase], taps[phase::2], unit.repeated(taps.length // 2), shift=ONE_SHIFT)
    code.dot(miss, *sums, shift=ONE_SHIFT, negate=True)
    code.multiply(miss, wanted, ONE, onto=miss)
    code.multiply(SCALAR, miss, code.constant(ONE * (1 - 1j)))
    code.multiply(weights, weights, SCALAR, shift=FINE_SHIFT, onto=weights)
