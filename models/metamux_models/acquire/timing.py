"""Where the parts of a frame lie, in samples from the anchor that the detector finds.

The anchor is the centre of the last chip of the training window: two whole periods of pilots,
during which the pulse holds nothing else.
"""

from ..frame import GUARD_CHIPS, PILOT_MARGIN, PILOT_PERIOD, body_chips, pilot_chips
from ..settings import Link
from ..transmit.interpolator import DELAY

TRAINING_CHIPS = 2 * PILOT_PERIOD
TRAINING_START = -2 * (TRAINING_CHIPS - 1)
# The DC offset is the mean of this many samples, which end a little before the first pilot.
SILENT_SAMPLES = 2 * GUARD_CHIPS
SILENCE_MARGIN = 8

# The channel's response and the equalizer, in samples: how many, and how many come early.
RESPONSE_TAPS, RESPONSE_LEAD = 24, 10
EQUALIZER_TAPS, EQUALIZER_LEAD = 32, 12
RETIMER_REACH = 5  # how far past a sample the retimer may read


def first_training_chip(link: Link) -> int:
    return link.overlap + PILOT_MARGIN


def first_pilot(link: Link) -> int:
    return TRAINING_START - 2 * first_training_chip(link)


def silence_start(link: Link) -> int:
    return first_pilot(link) - SILENCE_MARGIN - SILENT_SAMPLES


def frame_start(link: Link) -> int:
    return first_pilot(link) - 2 * GUARD_CHIPS - DELAY


def equalizer_start(link: Link) -> int:
    """The oldest sample that the equalizer needs for the first pilot."""
    return first_pilot(link) + EQUALIZER_LEAD - (EQUALIZER_TAPS - 1)


def equalizer_samples(link: Link) -> int:
    """How many samples it takes from there to the end of the pulse's tail."""
    return 2 * (pilot_chips(link) + body_chips(link) + link.overlap - 2) + EQUALIZER_TAPS


def captured_samples(link: Link) -> int:
    return equalizer_samples(link) + RETIMER_REACH


def training_lead(link: Link) -> int:
    """Samples from the equalizer's first to the training window."""
    return TRAINING_START - equalizer_start(link)
