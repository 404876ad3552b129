"""Figures 3, 4 and S5: the rate against the Eb/N0 that it takes, by formula and by simulation."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from metamux_models.channels.settings import Channel
from metamux_models.coding.ldpc import CODE_RATE
from metamux_models.pulses import PULSES
from metamux_models.settings import Link
from metamux_models.theory.bandwidth import bandwidths, pulse_spectrum
from metamux_models.theory.capacity import Limits, capacity_limits, normalized, shannon_ebn0_db

from ..harness.search import Crossing
from .sheet import BER, EBN0, Panel, Sheet
from .study import Study

OVERLAPS = (2, 4, 8, 10, 20, 30, 50, 60, 100, 200, 300, 450, 600, 900, 1200, 1800)  # the paper's
FEW_OVERLAPS = (2, 8, 30, 100, 300, 1800)
SHARED_OVERLAPS = (30, 100, 300)
_FINE_CONVERTER = Channel(enob=24)  # 12 bits would show at the largest K
_RATE = "bits a symbol"


def figure_3(study: Study) -> Sheet:
    sheet = Sheet("Figure 3: the capacity law, and simulated links at BER 1e-5")
    for title, pulse in (("A: rectangle", "rect"), ("B: Taylor, 35 dB", "taylor35")):
        _draw_rates(sheet.panel(title, EBN0, _RATE, yscale="log"), study, pulse, _overlaps(study))
    return sheet


def figure_s5(study: Study) -> Sheet:
    sheet = Sheet("Figure S5: other pulses")
    panel = sheet.panel("A: the paper's $C_I$", EBN0, _RATE, yscale="log")
    for pulse in PULSES:
        needed = [_limits(pulse, overlap).equal_power for overlap in _overlaps(study)]
        panel.line(pulse, needed, 2 * np.array(_overlaps(study)))
    title = "B: Taylor, 50 dB, simulated at BER 1e-5"
    _draw_rates(sheet.panel(title, EBN0, _RATE, yscale="log"), study, "taylor50", FEW_OVERLAPS)
    return sheet


def figure_4(study: Study) -> Sheet:
    sheet = Sheet("Figure 4: spectral efficiency, and converters (Taylor, 35 dB)")
    _draw_efficiency(sheet.panel("A: at BER 1e-5", EBN0, "bit/s/Hz", yscale="log"), study)
    panel = sheet.panel("B: K = 128, golden model", EBN0, BER, "center right", xlim=(36, 56))
    for enob, first, bits in (
        (8, 40, 2e6),
        (9, 39, 4e6),
        (10, 38, 1e7),
        (12, 37, 1e7),
        (16, 37, 1e7),
    ):
        ebn0_db = first + np.arange(4) * {8: 4, 9: 1.5}.get(enob, 0.75)
        points = study.curve(Link(), ebn0_db, bits, channel=Channel(enob=enob), backend="model")
        panel.ber(f"{enob} bits", points)
    points = study.curve(Link(), range(38, 47, 2), 1e7, experiment="qam", min_frame_errors=100)
    panel.ber("$2^{16}$-QAM, 12 bits (16 bit/s/Hz)", points, color="black", linestyle="--")
    panel.line("the paper's hardware", [45], [1e-5], "k*", markersize=11)
    return sheet


def _draw_rates(panel: Panel, study: Study, pulse: str, simulated: Sequence[int]) -> None:
    overlaps = _overlaps(study)
    rates, bounds = 2 * np.array(overlaps), [_limits(pulse, overlap) for overlap in overlaps]
    for label, name, form, scale in (
        ("the paper's $C$", "water_filling", "k--", 1),
        ("the paper's $C_I$", "equal_power", "k:", 1),
        ("detector floor", "floor", "C3-.", 1),
        ("information rate", "information", "C0--", 1),
        ("information rate, coded", "information_coded", "C2--", CODE_RATE),
    ):
        panel.line(label, [getattr(bound, name) for bound in bounds], scale * rates, form)
    uncoded = [_uncoded(study, pulse, overlap) for overlap in simulated]
    panel.thresholds("simulated", uncoded, 2 * np.array(simulated), color="C0", marker="^")
    coded = [_coded(study, pulse, overlap) for overlap in FEW_OVERLAPS]
    rates = 2 * CODE_RATE * np.array(FEW_OVERLAPS)
    panel.thresholds("simulated, LDPC 3/5", coded, rates, color="C2", marker="s")


def _draw_efficiency(panel: Panel, study: Study) -> None:
    overlaps = [overlap for overlap in _overlaps(study) if overlap >= 8]  # those with sidelobes
    panel.line(
        "the paper's $C_I$, over the main lobe",
        [_limits("taylor35", overlap).equal_power for overlap in overlaps],
        _over_main_lobe(overlaps),
        "k:",
    )
    alone = [_uncoded(study, "taylor35", overlap) for overlap in overlaps]
    shared = [_shared(study, overlap) for overlap in SHARED_OVERLAPS]
    for label, crossings, efficiency, color, marker in (
        ("over the main lobe", alone, _over_main_lobe(overlaps), "C0", "^"),
        ("the same, beside 256-QAM", shared, _over_main_lobe(SHARED_OVERLAPS), "C1", "x"),
        ("over the band that it needs", alone, [2] * len(alone), "C3", "o"),
    ):
        panel.thresholds(label, crossings, efficiency, color=color, marker=marker)
    efficiency = np.geomspace(1.5, 21, 40).tolist()
    panel.line("Shannon's bound", list(map(shannon_ebn0_db, efficiency)), efficiency, "k-")


def _over_main_lobe(overlaps: Sequence[int]) -> list[float]:
    """The paper's measure: every K gets the 35 dB bandwidth of the continuous pulse."""
    width = bandwidths(pulse_spectrum(Link().taps), Link().overlap).psd_35_db
    assert width
    return [normalized(2 * overlap, width) for overlap in overlaps]


def _overlaps(study: Study) -> Sequence[int]:
    return FEW_OVERLAPS if study.quick else OVERLAPS


@cache
def _limits(pulse: str, overlap: int) -> Limits:
    return capacity_limits(Link(pulse=pulse, overlap=overlap))


def _uncoded(study: Study, pulse: str, overlap: int, **how: object) -> Crossing:
    return study.threshold(
        Link(pulse=pulse, overlap=overlap),
        2e6 if overlap <= 100 else 1e6,
        start_db=round(_limits(pulse, overlap).floor + 1.5, 1),
        min_frame_errors=10,
        frame_chips=max(4096, 8 * overlap),  # so that most chips are far from a frame's known ends
        channel=_FINE_CONVERTER,
        **how,
    )


def _shared(study: Study, overlap: int) -> Crossing:
    # Our sidelobes fall as 1/K, and the QAM keeps its distance from them.
    ratio_db = round(3 - 10 * float(np.log10(overlap / 100)), 1)
    return _uncoded(study, "taylor35", overlap, experiment="sharing", ratio_db=ratio_db)


def _coded(study: Study, pulse: str, overlap: int) -> Crossing:
    return study.threshold(
        Link(pulse=pulse, overlap=overlap),
        1e6,
        start_db=round(_limits(pulse, overlap).information_coded + 4, 1),
        min_frame_errors=2,
        channel=_FINE_CONVERTER,
        fec="ldpc",
    )
