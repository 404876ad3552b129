"""The LDPC decoder alone beside AFF3CT's, and the coded link's speed on one core."""

import time

import numpy as np

from metamux_host.harness.measure import measure_ber
from metamux_models.coding.ldpc import ldpc_code
from metamux_models.coding.ldpc_decoder import LdpcDecoder

# Frame error rates by Es/N0, from refs/TX_RX_BB/QPSK_3_5.txt in github.com/aff3ct/dvbs2.
AFF3CT = {2.02: 2.20e-1, 2.12: 3.40e-2, 2.22: 2.34e-3}
FRAMES = 3000


def lost_frames(esn0_db: float) -> int:
    code, rng, variance = ldpc_code("short"), np.random.default_rng(1), 10 ** (-esn0_db / 10)
    lost = 0
    for _ in range(FRAMES):
        information = rng.integers(2, size=code.information_bits, dtype=np.uint8)
        samples = rng.normal(2.0 * code.encode(information) - 1, np.sqrt(variance))
        decoded, _ = LdpcDecoder(code).iterate(2 * samples / variance, 50)
        lost += not np.array_equal(decoded[: len(information)] > 0, information)
    return lost


def mbit_per_s(channel: str) -> float:
    measure_ber(ebn0_db=35.5, fec="ldpc", channel=channel, max_bits=1)  # compile
    started = time.process_time()
    result = measure_ber(ebn0_db=35.5, fec="ldpc", channel=channel, max_bits=2_000_000)
    return result.points[0].counts.bits / (time.process_time() - started) / 1e6


if __name__ == "__main__":
    for esn0_db, reference in AFF3CT.items():
        lost = lost_frames(esn0_db)
        print(f"{esn0_db} dB: {lost} of {FRAMES} lost, {lost / FRAMES:.2e}; AFF3CT {reference:.2e}")
    for channel in ("ideal", "cable"):
        print(f"{channel}, 35.5 dB, channel included: {mbit_per_s(channel):.2f} Mbit/s")
