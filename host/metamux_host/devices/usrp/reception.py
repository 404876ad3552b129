"""Receiving a file in the FPGA, from a transmitter that cannot be asked for anything."""

import time
from collections import deque
from collections.abc import Callable, Generator
from functools import cache
from typing import Any

import numpy as np

from metamux_models.coding.modem import CodedModem
from metamux_models.frame import SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ...recordings.framing import Framing
from ...survey import design_for
from .fpga import FpgaModem
from .presence import Patience, signal_blocks
from .sounding import describe_retuning, retune
from .streams import NOTHING

Say = Callable[[str], object]

_GLANCE_S = 0.05
_SURVEY_FRAMES = 20
_FAILURES_IN_A_ROW = 6


def decoded(
    device: FpgaModem, framing: Framing, started: Callable[[], Patience], say: Say
) -> Generator[Frame, None, None]:
    """The block gives frames or samples, never both. So the radios can be measured only if the
    signal is on the air already, or once frames fail; a repeat of the file then fills the gaps."""
    is_coded, started = isinstance(framing, CodedModem), cache(started)
    is_fitted = _fit(device, framing.link, Patience(_GLANCE_S), say)
    while True:
        receiver: Any = framing.receiver(device.frame_receiver(soft=is_coded))
        failures = deque[bool](maxlen=0 if is_fitted or is_coded else _FAILURES_IN_A_ROW)
        with device.listener.listening() as recording:
            patience = started()
            for piece in recording.take():
                if piece:
                    patience.heard(piece.arrived_at)
                    patience.may_end = True
                for frame in receiver.push(piece or NOTHING):  # a code may finish at any time
                    failures.append(not frame.crc_ok)
                    yield frame
                is_failing = sum(failures) == _FAILURES_IN_A_ROW
                if is_failing or (not piece and patience.is_over(time.monotonic())):
                    break
        yield from receiver.flush()
        if not is_failing:
            return
        say("Note: frames fail, so the radios are measured; that needs `tx --repeat`")
        if not (is_fitted := _fit(device, framing.link, patience, say)):
            return


def _fit(device: FpgaModem, link: Link, patience: Patience, say: Say) -> bool:
    """Retune and design the receiver by the signal, if it comes."""
    wanted, blocks = _SURVEY_FRAMES * SAMPLES_PER_CHIP * air_chips(link), list[Ints]()
    with device.monitoring() as recording:
        for block in signal_blocks(recording, patience):
            blocks.append(block)
            if sum(map(len, blocks)) >= wanted:
                break
    if not blocks:
        return False
    end = device.ends["rx"]
    advice = design_for(link, np.concatenate(blocks), end.plan.modem_hz / SAMPLES_PER_CHIP)
    tuned_to = end.frequency_hz
    if retune(end, advice.survey):
        say(f"Note: {describe_retuning(end, tuned_to)}")
    if advice.survey:
        device.load(advice.link)
        say(f"Note: {advice.sentence}")
    return advice.survey is not None
