"""BER curves of two pulses through the whole modem. A second run goes on where the first stopped.

python compare_pulses.py
"""

from pathlib import Path

import metamux

build = Path(__file__).resolve().with_name("build")
results = [
    metamux.measure_ber(
        metamux.Link(overlap=16, pulse=pulse, frame_bytes=256),
        channel="cable",
        ebn0_db="20:32:2",
        max_bits=100_000,
        min_frame_errors=10,
        out=build / f"{pulse}.json",
        resume=True,
    )
    for pulse in ("taylor35", "hamming")
]
for result in results:
    print(result.sweep.link.pulse)
    for point in result.points:
        print(f"  {point.ebn0_db:g} dB: BER from {point.ber_low:.1e} to {point.ber_high:.1e}")
    noisiest, *_, cleanest = result.points
    assert cleanest.ber_high < noisiest.ber_low, "the curve does not fall"
metamux.plot_ber(results, out=build / "ber.png", overwrite=True)
