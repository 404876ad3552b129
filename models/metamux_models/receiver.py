"""The receiver: samples in, frames out."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .acquire import timing
from .acquire.capture import Capture, Capturer
from .acquire.carrier import dc_offset, measure_carrier, remove_dc
from .acquire.rotator import rotate
from .acquire.training import FLIP_BIT
from .decode.decoder import decode_frame
from .design import design
from .equalize.equalizer import equalize
from .equalize.estimator import estimate_response
from .equalize.solver import solve
from .frame import Frame, header_tag, pilots, unpack_body
from .lib.arrays import Bits, Floats, Ints
from .quality import count_clipped, error_energy
from .settings import Link
from .tables import Table


class Equalized(NamedTuple):
    """One sample a chip, from the first pilot to the end of the tail, as the modulator sent it."""

    samples: NDArray[Any]
    carrier_step: int
    power: int


class Receiver:
    """Finds and decodes frames in a stream that may be pushed in pieces of any size."""

    def __init__(self, link: Link) -> None:
        self.link, self._capturer = link, Capturer(link)

    def push(self, samples: Ints | Floats) -> list[Frame]:
        return [self._frame(capture) for capture in self._capturer.push(samples)]

    def flush(self) -> list[Frame]:
        """Push enough silence to finish any frame that has begun."""
        return self.push(np.zeros((self._capturer.flush_samples, 2), np.int64))

    def _frame(self, capture: Capture) -> Frame:
        link = self.link
        equalized = self.equalize(capture)
        chips, energy = self.decode(equalized.samples)
        heard = capture.at(timing.equalizer_start(link), timing.equalizer_samples(link))
        return Frame(
            *unpack_body(link, chips),
            start=capture.anchor + timing.frame_start(link),
            error_energy=energy,
            carrier_step=equalized.carrier_step,
            power=equalized.power,
            clipped=count_clipped(heard),
            tag=header_tag(chips),
        )

    def equalize(self, capture: Capture) -> Equalized:
        """Three passes over the capture: for the carrier, for the channel, and for the data."""
        link, tables = self.link, design(self.link, modem=True).tables
        offset = dc_offset(capture.at(timing.silence_start(link), timing.SILENT_SAMPLES))
        training = remove_dc(capture.at(timing.TRAINING_START, 2 * timing.TRAINING_CHIPS), offset)
        step, power = measure_carrier(training[::2], tables[Table.TEMPLATE] // FLIP_BIT & 1)

        first = timing.equalizer_start(link)
        rotated = rotate(remove_dc(capture.at(first, timing.equalizer_samples(link)), offset), step)
        training = rotated[timing.TRAINING_START - first :][: len(training)]
        weights, gain = solve(estimate_response(training, tables[Table.ESTIMATOR]))
        return Equalized(equalize(rotated, weights, gain), step, power)

    def decode(self, samples: NDArray[Any]) -> tuple[Bits, int]:
        """The body's chips, still scrambled, and the energy of their residuals."""
        link = self.link
        chips, residuals = decode_frame(link, design(link, modem=True), samples, pilots(link))
        return chips, error_energy(link, residuals)
