"""Widths and scales that the integer model and the hardware share."""

from dataclasses import dataclass

from .settings import Link

# With `best`, the cost of a residual as large as the first tap is 2**COST_FRACTION_BITS.
COST_FRACTION_BITS = 6
METRIC_BITS = 11
TRACKING_SHIFT_BITS = 4
# Chips from a residual to the correction that it causes: the pipelines between them, rounded up.
TRACKING_DELAY = 6
# Samples before a chip from which the sturdy filter predicts the noise. They lengthen the pulse.
LOOKBACK = 11


@dataclass(frozen=True)
class Formats:
    """Every width and shift that follows from a link's `sample_bits` and `tap_bits`."""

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
        return self.link.tap_bits + 4
