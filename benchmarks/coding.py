"""The LDPC decoder alone beside AFF3CT's, and how fast the host decodes the paper's link."""

import os
import statistics
import time
from collections.abc import Callable

import numpy as np

from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.coding.ldpc import ldpc_code
from metamux_models.coding.ldpc_decoder import LdpcDecoder
from metamux_models.coding.modem import CodedModem
from metamux_models.coding.receiver import CodewordDecoder, with_samples
from metamux_models.coding.soft import SoftReceiver
from metamux_models.frame import Frame
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

# Frame error rates by Es/N0, from refs/TX_RX_BB/QPSK_3_5.txt in github.com/aff3ct/dvbs2.
AFF3CT = {2.02: 2.20e-1, 2.12: 3.40e-2, 2.22: 2.34e-3}
FRAMES = 3000
# 1 dB over the lowest Eb/N0 that loses no codeword.
SPEED_AT = {"cable": (Channel("cable"), 35.0), "b2xx": (Channel("cable", radio="b2xx"), 37.8)}
CODEWORDS, RUNS = 40, 5


def lost_frames(esn0_db: float) -> int:
    code, rng, variance = ldpc_code("short"), np.random.default_rng(1), 10 ** (-esn0_db / 10)
    lost = 0
    for _ in range(FRAMES):
        information = rng.integers(2, size=code.information_bits, dtype=np.uint8)
        samples = rng.normal(2.0 * code.encode(information) - 1, np.sqrt(variance))
        decoded, _ = LdpcDecoder(code).iterate(2 * samples / variance, 50)
        lost += not np.array_equal(decoded[: len(information)] > 0, information)
    return lost


def speeds(channel: Channel, ebn0_db: float) -> dict[str, float]:
    """In Mbit/s of payload: on one core by CPU time, and on all by the wall clock."""
    modem, rng = CodedModem(Link()), np.random.default_rng(1)
    payloads = [rng.bytes(modem.frame_bytes) for _ in range(CODEWORDS)]
    parts = [part for n, each in enumerate(payloads) for part in modem.payloads(each, n, False)]
    sent = np.vstack([transmit(modem.link, part, n, False) for n, part in enumerate(parts)])
    samples = through_cable(channel, sent, ebn0_db, rng, code_rate=modem.rate).samples
    soft = SoftReceiver(modem.link)
    heard = with_samples(soft, soft.push(samples) + soft.flush())

    def from_equalized(threads: int | None) -> list[Frame]:
        decoder = CodewordDecoder(modem, threads)
        return decoder.push(heard) + decoder.flush()

    def from_radio() -> list[Frame]:
        receiver, pieces = modem.receiver(), np.array_split(samples, CODEWORDS)
        return [frame for piece in pieces for frame in receiver.push(piece)] + receiver.flush()

    def speed(run: Callable[[], list[Frame]], clock: Callable[[], float]) -> float:
        seconds = []
        for _ in range(RUNS):
            started, frames = clock(), run()
            seconds.append(clock() - started)
            if [frame.payload for frame in frames] != payloads:
                raise RuntimeError("a codeword was lost")
        return 8e-6 * CODEWORDS * modem.frame_bytes / statistics.median(seconds)

    return {
        "equalized samples, one core": speed(lambda: from_equalized(1), time.process_time),
        "equalized samples, all cores": speed(lambda: from_equalized(None), time.perf_counter),
        "radio's samples, one core": speed(from_radio, time.process_time),
        "radio's samples, all cores": speed(from_radio, time.perf_counter),
    }


if __name__ == "__main__":
    for name, (channel, ebn0_db) in SPEED_AT.items():
        for way, mbit_per_s in speeds(channel, ebn0_db).items():
            print(f"{name}, {ebn0_db} dB, from {way}: {mbit_per_s:.2f} Mbit/s", flush=True)
    print(f"of {os.cpu_count()} cores")
    for esn0_db, reference in AFF3CT.items():
        lost = lost_frames(esn0_db)
        print(f"{esn0_db} dB: {lost} of {FRAMES} lost, {lost / FRAMES:.2e}; AFF3CT {reference:.2e}")
