"""The receiver: samples in, frames out."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .acquire import timing
from .acquire.capture import Capture, Capturer
from .acquire.dc import dc_offset, remove_dc
from .decode.tracked import decode_tracked
from .design import design
from .equalize.corrector import correct
from .frame import Frame, header_tag, unpack_body
from .lib.arrays import Bits, Floats, Ints
from .quality import count_clipped, error_energy
from .settings import Link
from .train.program import WINDOW
from .train.trainer import train


class Decoded(NamedTuple):
    """chips: of the body, still scrambled.
    equalized: a sample for each chip from the first pilot to the tail's end, as it was sent.
    """

    chips: Bits
    equalized: NDArray[Any]
    error_energy: int
    carrier_step: int
    power: int


class Receiver:
    """Finds and decodes frames in a stream that may be pushed in pieces of any size."""

    # A decoder that makes many errors would throw the clock's loop, and spoil the equalized
    # samples for an outer code.
    follows_clock = True

    def __init__(self, link: Link) -> None:
        self.link, self._capturer = link, Capturer(link)

    def push(self, samples: Ints | Floats) -> list[Frame]:
        return [self._frame(capture) for capture in self._capturer.push(samples)]

    def flush(self) -> list[Frame]:
        """Push enough silence to finish any frame that has begun."""
        return self.push(np.zeros((self._capturer.flush_samples, 2), np.int64))

    def _frame(self, capture: Capture) -> Frame:
        link, decoded = self.link, self.decode(capture)
        heard = capture.at(timing.equalizer_start(link), timing.captured_samples(link))
        return Frame(
            *unpack_body(link, decoded.chips),
            start=capture.anchor + timing.frame_start(link),
            error_energy=decoded.error_energy,
            carrier_step=decoded.carrier_step,
            power=decoded.power,
            clipped=count_clipped(heard),
            tag=header_tag(decoded.chips),
        )

    def decode(self, capture: Capture) -> Decoded:
        link, loaded = self.link, design(self.link, modem=True)
        offset = dc_offset(capture.at(timing.silence_start(link), timing.SILENT_SAMPLES))
        heard = capture.at(timing.equalizer_start(link), timing.captured_samples(link))
        samples, lead = remove_dc(heard, offset), timing.training_lead(link)
        training = train(samples[lead:][: WINDOW.length], loaded.training_table)
        corrected = correct(samples, training, lead)
        chips, residuals, equalized = decode_tracked(
            link, loaded, training, corrected, self.follows_clock
        )
        energy = error_energy(link, residuals, training.sturdy)
        return Decoded(
            chips, equalized.T.astype(np.int64), energy, training.carrier_step, training.power
        )
