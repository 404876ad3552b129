"""The on-chip tester's curve beside the channel model's, on the paper's link.

The tester here is its golden model, which the RTL equals and outruns only in an FPGA.
"""

from metamux_host import Channel, Link, measure_ber
from metamux_models.tester.loopback import loopback_tally

LINK = Link()
BURSTS, FRAMES = 8, 100
# As near to the internal loopback as a cable gets: only its delay and phase remain.
QUIET = Channel("cable", enob=16, carrier_offset=0, clock_ppm=0, level_dbfs=-15)

if __name__ == "__main__":
    bits = BURSTS * FRAMES * 8 * LINK.frame_bytes
    print("| Eb/N0 | Tester: frame errors, BER | Channel model | Its 95% interval |")
    print("|---|---|---|---|")
    for ebn0_db in (39, 40, 41):
        tallies = [loopback_tally(LINK, FRAMES, ebn0_db, seed) for seed in range(1, BURSTS + 1)]
        frames = sum(tally.frame_errors for tally in tallies)
        ber = sum(tally.bit_errors for tally in tallies) / sum(tally.bits for tally in tallies)
        (point,) = measure_ber(
            LINK, channel=QUIET, ebn0_db=ebn0_db, max_bits=bits, min_frame_errors=0
        ).points
        print(
            f"| {ebn0_db} dB | {frames}, {ber:.1e} | {point.counts.frame_errors}, {point.ber:.1e} "
            f"| {point.ber_low:.1e} to {point.ber_high:.1e} |",
            flush=True,
        )
