"""Widths and scales that the integer model and the hardware share."""

from dataclasses import dataclass

from .settings import Link

# With `best`, the cost of a residual as large as the first tap is 2**COST_FRACTION_BITS.
COST_FRACTION_BITS = 6
METRIC_BITS = 11
MAX_METRIC = (1 << METRIC_BITS) - 1
# Marks a child that is no hypothesis: there are too few yet, or it contradicts a known chip.
# It ranks behind all others, and so do its children.
DEAD = 1 << (METRIC_BITS + 1)
TRACKING_SHIFT_BITS, TIMING_GAIN_BITS = 4, 6
# Chips from a residual to the correction that it causes: the pipelines between them, rounded up.
TRACKING_DELAY = 6
# Samples before a chip from which the sturdy filter predicts the noise. They lengthen the pulse.
LOOKBACK = 11
SPARSE_TAPS = 48  # of the modem's look-ahead filters, all others are zero

# The receiver's words, from its gain to its equalizer; and the fraction bits of small factors.
WORD_BITS, FINE_SHIFT = 18, 17
# The timing is set for each block of this many chips, in 64ths of a sample, up to 4 samples.
TIMING_BLOCK, TIMING_BITS, TIMING_FRACTION_BITS = 128, 9, 6
_TIMING_SLACK = 64  # chips in the pipelines of the clock's loop, rounded up


@dataclass(frozen=True)
class Formats:
    """Every width and shift that follows from a link's settings."""

    link: Link

    @property
    def modulator_shift(self) -> int:
        return self.link.tap_bits - self.link.sample_bits

    @property
    def lookahead_shift(self) -> int:
        return self.link.sample_bits - 3

    @property
    def filtered_bits(self) -> int:
        """Width behind the look-ahead filter."""
        return self.link.tap_bits + 2

    @property
    def unit_shift(self) -> int:
        """`best` sees a first tap of 2**unit_shift, so one square serves both of a chip's signs."""
        return self.link.tap_bits - 10

    @property
    def residual_bits(self) -> int:
        """Residuals saturate at four first taps."""
        return self.unit_shift + 3

    @property
    def cost_shift(self) -> int:
        return 2 * self.unit_shift - COST_FRACTION_BITS

    @property
    def sir_deviation(self) -> int:
        """The standard deviation of the noise that `sir` is designed for."""
        return 1 << (self.link.tap_bits - 12)

    @property
    def correction_fraction_bits(self) -> int:
        """Of the tracker's accumulators, whose range is -2 to 2."""
        return self.link.tap_bits + 6

    @property
    def sturdy_lookahead(self) -> int:
        """It needs a longer reach: to just past 5 K, where the keen filter's is just past 2 K."""
        keen = self.link.lookahead
        return keen if keen == 1 else max(keen, min(9 * keen // 4 + 8, 980))

    @property
    def timing_lag(self) -> int:
        """Blocks from one whose timing error is measured to the one that it times."""
        return (self.sturdy_lookahead + _TIMING_SLACK) // TIMING_BLOCK + 2
