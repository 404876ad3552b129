"""The design that is measured from the signal, against the table's: for docs/radios.md.

    python benchmarks/survey.py [BITS]

Each design is measured from one burst, as `metamux rx` does, with no knowledge of the payload. It
is then kept for a run over other draws of the channel. The figure is that of several such designs.
"""

import sys

import numpy as np

from metamux import Backend, Channel, Link, measure_ber
from metamux_host.survey import design_for
from metamux_models.channels.cable import through_cable

SURVEYED_FRAMES, DESIGNS = 9, 4
# Oscillators that are in no table of ours, and that nothing was tuned on.
PEAKED = ((100, -75), (2e3, -99), (3e4, -99), (6e4, -94), (2e5, -115), (2e6, -138))
FREE_RUNNING = ((100, -48), (1e6, -128), (1e7, -145))
WIDE = ((1e3, -104), (4e5, -106), (4e6, -135))
CASES = {
    "`x310`, 1 Mchip/s": (Channel("cable", radio="x310"), 45),
    "`x310`, 4 Mchip/s": (Channel("cable", radio="x310", chip_rate_hz=4e6), 44),
    "`n321`, 1 Mchip/s": (Channel("cable", radio="n321"), 42),
    "`ad9361`, 4 Mchip/s": (Channel("cable", radio="ad9361", chip_rate_hz=4e6), 45),
    "`b2xx`, 10 Mchip/s": (Channel("cable", radio="b2xx", chip_rate_hz=1e7), 46),
    "A loop that peaks at 60 kHz, 2 Mchip/s": (
        Channel("cable", radio=PEAKED, chip_rate_hz=2e6),
        45,
    ),
    "A free-running oscillator, 1 Mchip/s": (Channel("cable", radio=FREE_RUNNING), 45),
    "A loop 400 kHz wide, 10 Mchip/s": (Channel("cable", radio=WIDE, chip_rate_hz=1e7), 45),
    "`n321` with -50 dBc at 125 kHz": (Channel("cable", radio="n321", spurs=[(125e3, -50)]), 44),
    "`cable`": (Channel("cable"), 40.5),
}


def measured_design(channel: Channel, ebn0_db: float, seed: int) -> Link:
    link, rng = Link(), np.random.default_rng(seed)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(SURVEYED_FRAMES)]
    sent = Backend("model", link).transmit(payloads)
    return design_for(link, through_cable(channel, sent, ebn0_db, rng).samples).link


def main(bits: float) -> None:
    print("| Oscillators | Eb/N0 | Default design | From the table | From the signal |")
    print("|---" * 5 + "|")
    for name, (channel, ebn0_db) in CASES.items():
        totals = np.zeros((3, 3))
        for seed in range(1, DESIGNS + 1):
            run = {"channel": channel, "ebn0_db": ebn0_db, "max_bits": round(bits / DESIGNS)}
            measured = measured_design(channel, ebn0_db, 100 + seed)
            choices = (
                {"design": "default"},
                {},
                {"link": measured} if measured.phase_noise else {"design": "default"},
            )
            for total, choice in zip(totals, choices, strict=True):
                counts = measure_ber(seed=seed, **run, **choice).points[0].counts
                total += counts.bit_errors, counts.bits, counts.frame_errors
        cells = (f"{errors / count:.0e}" if errors else "no error" for errors, count, _ in totals)
        print(f"| {name} | {ebn0_db} dB |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 2e7)
