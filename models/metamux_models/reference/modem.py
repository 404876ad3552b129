"""The whole modem in floating point, in the golden model's units.

Finding frames takes only signs, and the clock's loop only steers, so both are shared. Everything
else is exact here.
"""

from collections.abc import Iterator

import numpy as np

from .. import receiver
from ..acquire import timing
from ..acquire.capture import Capture
from ..decode.clock import follow, start_clock
from ..decode.steps import plan_steps
from ..design import MODEM_RMS, design, residual_scale
from ..equalize.equalizer import equalized_chips
from ..equalize.retimer import retimer_weights
from ..filters import modem_filter
from ..formats import TIMING_BLOCK, TIMING_FRACTION_BITS, Formats
from ..frame import pilots
from ..lib.arrays import Bits, Complexes, Floats, to_complex, to_rails
from ..lib.phasor import PHASE_BITS
from ..quality import error_energy
from ..settings import Link
from ..transmit.interpolator import interpolate_float
from ..transmit.transmitter import SILENCE, frame_chips
from .link import modulate, particle_filter
from .tracker import start_tracker
from .trainer import Training, train


def transmit(link: Link, payload: bytes, sequence: int, last: bool) -> Floats:
    samples = MODEM_RMS * modulate(link, frame_chips(link, payload, sequence, last))
    return interpolate_float(np.pad(samples, SILENCE))


class Receiver(receiver.Receiver):
    def decode(self, capture: Capture) -> receiver.Decoded:
        link, lead = self.link, timing.training_lead(self.link)
        offset = capture.at(timing.silence_start(link), timing.SILENT_SAMPLES).mean(axis=0)
        heard = capture.at(timing.equalizer_start(link), timing.captured_samples(link))
        samples = to_complex(heard - offset)
        training = train(link, samples[lead:][: 2 * timing.TRAINING_CHIPS])
        chips, residuals, equalized = self._track(training, training.correct(samples, lead))
        scaled = np.rint(residuals * residual_scale(link)).astype(np.int64)
        return receiver.Decoded(
            chips,
            to_rails(MODEM_RMS * equalized),
            error_energy(link, scaled, training.sturdy),
            round(training.carrier_step * 2**PHASE_BITS),
            round(training.power),
        )

    def _track(self, training: Training, samples: Complexes) -> tuple[Bits, Floats, Complexes]:
        """As `decode.tracked.decode_tracked`."""
        link, known, length = self.link, pilots(self.link), timing.equalizer_samples(self.link)
        chosen, lag = modem_filter(link, training.sturdy), Formats(link).timing_lag
        count = equalized_chips(length) - link.overlap + 1
        steps = plan_steps(chosen.feedback, count, known, link.decision_delay)
        total, used = len(steps.offset), np.flatnonzero(chosen.weights)
        tracker = start_tracker(np.zeros((total, 2)), chosen.feedback, chosen.tracking)
        retimed, padded = samples[:length].copy(), np.zeros(total + len(chosen.weights), complex)
        equalized = padded[chosen.back :][: equalized_chips(length)]
        gain = design(link, modem=True).filters[training.sturdy].timing_gain

        def spans() -> Iterator[tuple[int, int]]:
            clock, read = start_clock(link, gain * self.follows_clock), 0
            for block, start in enumerate(range(0, total, TIMING_BLOCK)):
                stop = min(start + TIMING_BLOCK, total)
                until = min(2 * TIMING_BLOCK * (block + lag), length)
                if read < until:
                    first = equalized_chips(read)
                    chips = np.convolve(retimed[2 * first : until], training.weights, "valid")[::2]
                    equalized[first:][: len(chips)], read = chips, until
                ahead = padded[np.arange(start, stop)[:, None] + used]
                tracker.filtered[start:stop] = ahead @ chosen.weights[used]
                yield start, stop
                late = follow(clock, round(tracker.timing_errors[block] * residual_scale(link)))
                whole, fraction = divmod(late, 1 << TIMING_FRACTION_BITS)
                coming = retimed[read:][: 2 * TIMING_BLOCK]
                if len(coming):
                    near = samples[read + whole - 1 :][: len(coming) + 3]
                    coming[:] = np.convolve(near, retimer_weights()[fraction, ::-1], "valid")

        chips, residuals = particle_filter(link, chosen.feedback, steps, tracker, spans())
        return chips[link.decision_delay + len(known) :], residuals[len(known) : count], equalized
