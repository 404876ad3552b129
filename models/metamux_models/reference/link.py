"""The modulator and decoder in floating point. The pulse has unit energy."""

import numpy as np

from ..decode.decoder import NO_PILOTS, frame_chips
from ..decode.lookahead import filtered_pulse, look_ahead_float
from ..decode.steps import plan_steps
from ..design import TRACKING_GAIN, lookahead_weights
from ..lib.arrays import Bits, Floats
from ..lib.fir import convolve
from ..settings import Link
from .best import best_filter
from .tracker import start_tracker


def modulate(link: Link, chips: Bits) -> Floats:
    """N chips become N + K - 1 samples."""
    return convolve(2.0 * chips - 1, link.taps)


def decode(link: Link, samples: Floats) -> Bits:
    """The N chips in N + K - 1 samples, whose timing, gain and phase are the modulator's."""
    if link.decoder == "viterbi":
        from .viterbi import viterbi

        return viterbi(link, samples)
    return decode_frame(link, samples)[0]


def front_weights(link: Link, modem: bool) -> Floats:
    """The filter in front of the particles."""
    return lookahead_weights(link, modem) if link.decoder == "best" else np.ones(1)


def decode_frame(link: Link, samples: Floats, pilots: Bits = NO_PILOTS) -> tuple[Bits, Floats]:
    """The chips after the pilots, and their residuals. With pilots, gain and phase are tracked."""
    count, tracked = frame_chips(link, len(samples)), len(pilots) > 0
    weights = front_weights(link, tracked)
    feedback = filtered_pulse(link.taps, weights)[1]
    if link.decoder == "best":
        feedback[0] = 1
    steps = plan_steps(feedback, count, pilots, link.decision_delay)
    filtered = look_ahead_float(link, samples, weights)[: len(steps.offset)]
    tracker = start_tracker(filtered, feedback, TRACKING_GAIN * tracked)
    if link.decoder == "sir":
        from .sir import sir_filter

        chips, residuals = sir_filter(link, feedback, steps, tracker)
    else:
        chips, residuals = best_filter(link, feedback, steps, tracker)
    return chips[link.decision_delay + len(pilots) :], residuals[len(pilots) : count]
