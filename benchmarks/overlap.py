"""The floating-point link's time for each bit, against K."""

import time

from metamux_host.harness.measure import measure_ber
from metamux_models.settings import Link


def microseconds_a_bit(overlap: int, bits: int = 400_000) -> float:
    link = Link(pulse="rect", overlap=overlap)
    measure_ber(link, ebn0_db=41.5, backend="float", max_bits=1)  # compile, and design the filter
    started = time.process_time()
    result = measure_ber(link, ebn0_db=41.5, backend="float", max_bits=bits, frame_chips=16384)
    return 1e6 * (time.process_time() - started) / result.points[0].counts.bits


if __name__ == "__main__":
    for overlap in (100, 300, 900, 1800):
        print(f"K = {overlap}: {microseconds_a_bit(overlap):.2f} us a bit")
