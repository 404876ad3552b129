import numpy as np
import pytest

from metamux_models.frame import Frame
from metamux_models.tester.checker import Tally, check_frames
from metamux_models.tester.source import prbs_payload

SEED, PERIOD, BYTES = 77, 2000, 50


def arrival(number, errors=0, header_ok=True, delay=0):
    """Frame `number`, with its first bits wrong. A damaged header holds a wrong number."""
    bits = int.from_bytes(prbs_payload(SEED, number, BYTES)) ^ (1 << errors) - 1
    sequence = (number if header_ok else number + 123) % 2**16
    start = (number * PERIOD + delay) % 2**32
    crc_ok = header_ok and not errors
    return Frame(bits.to_bytes(BYTES), header_ok, crc_ok, False, sequence, BYTES, start, 0, 0, 0, 0)


def test_any_number_of_errors_is_counted():
    errors = np.array([0, 1, 200, 400, 0, 7])
    frames = [arrival(number, int(count)) for number, count in enumerate(errors)]
    assert check_frames(frames, SEED, PERIOD) == Tally(
        frames_checked=6, frame_errors=4, bits=2400, bit_errors=608, squared_errors=errors @ errors
    )


def test_in_loopback_no_header_need_be_good():
    frames = [arrival(number, 3, header_ok=False, delay=-5) for number in (1, 2, 5, 6, 40)]
    assert check_frames(frames, SEED, PERIOD).bit_errors == 15


@pytest.mark.parametrize("first", [0, 500, 2**16 - 4, 2**32 // PERIOD - 8])
def test_missed_frames_and_damaged_headers_from_a_far_source(first):
    good = {0: True, 1: False, 4: False, 5: True, 9: True, 10: False, 11: True}
    frames = [arrival(first + number, 2, ok, delay=12_345) for number, ok in good.items()]
    tally = check_frames(frames, SEED, PERIOD)
    assert (tally.frames_checked, tally.frames_missed, tally.bit_errors) == (7, 5, 14)


def test_a_frame_too_many_does_not_shift_the_later_ones():
    frames = [arrival(0), arrival(0, header_ok=False, delay=600), arrival(1, header_ok=False)]
    tally = check_frames([*frames, arrival(2)], SEED, PERIOD)
    assert (tally.frames_missed, tally.bit_errors) == (0, 0)
