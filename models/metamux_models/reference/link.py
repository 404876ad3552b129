"""The modulator and decoder in floating point. The pulse has unit energy."""

from ..decode.decoder import NO_PILOTS, frame_chips
from ..decode.lookahead import filtered_pulse, look_ahead_float
from ..decode.steps import Spans, Steps, plan_steps
from ..design import lookahead_weights
from ..lib.arrays import Bits, Floats
from ..lib.fir import convolve
from ..settings import Link
from .best import best_filter
from .tracker import Tracker, start_tracker


def modulate(link: Link, chips: Bits) -> Floats:
    """N chips become N + K - 1 samples."""
    return convolve(2.0 * chips - 1, link.taps)


def decode(link: Link, samples: Floats) -> Bits:
    """The N chips in N + K - 1 samples, whose timing, gain and phase are the modulator's."""
    if link.decoder == "viterbi":
        from .viterbi import viterbi

        return viterbi(link, samples)
    weights, delay = lookahead_weights(link), link.decision_delay
    feedback = filtered_pulse(link.taps, weights)[1]
    if link.decoder == "best":
        feedback[0] = 1
    steps = plan_steps(feedback, frame_chips(link, len(samples)), NO_PILOTS, delay)
    filtered = look_ahead_float(link, samples, weights)[: len(steps.offset)]
    return particle_filter(link, feedback, steps, start_tracker(filtered, feedback))[0][delay:]


def particle_filter(
    link: Link, feedback: Floats, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Floats]:
    if link.decoder == "sir":
        from .sir import sir_filter

        return sir_filter(link, feedback, steps, tracker, spans)
    return best_filter(link, feedback, steps, tracker, spans)
