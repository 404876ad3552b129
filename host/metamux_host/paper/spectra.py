"""Figures S4 and S8: pulses and spectra."""

import numpy as np

from metamux_models.lib.arrays import Floats, Ints, to_complex
from metamux_models.pulses import pulse_taps
from metamux_models.reference.link import modulate
from metamux_models.settings import Link
from metamux_models.theory.bandwidth import bandwidths, frequencies, pulse_spectrum, signal_spectrum

from ..devices.backends import Backend
from .sheet import Panel, Sheet
from .study import Study

KILOHERTZ = "frequency (kHz) at 1 Mchip/s"
DENSITY = "power density (dB below the peak)"
_CHIP_RATE_KHZ = 1000


def figure_s4(study: Study) -> Sheet:
    sheet, overlap = Sheet("Figure S4: pulses and spectra, K = 128", columns=3), Link().overlap
    shapes = sheet.panel("A: pulses", "time (T)", "amplitude", ylim=(0, 1.3))
    spectra = sheet.panel("B: their spectra", "frequency (1/T)", DENSITY, ylim=(-80, 20))
    for pulse in ("rect", "taylor35", "taylor50"):
        taps = pulse_taps(pulse, overlap)
        shapes.line(pulse, (np.arange(overlap) + 0.5) / overlap, taps / taps.max())
        draw_spectrum(spectra, pulse, pulse_spectrum(taps)[::8], overlap, span=16)
    signal = sheet.panel("C: random chips, taylor35", KILOHERTZ, DENSITY, ylim=(-80, 20))
    chips = np.random.default_rng(study.seed).integers(0, 2, (1 << 19, 2), np.uint8)
    spectrum = spectrum_of(modulate(Link(), chips))
    draw_spectrum(signal, "signal", spectrum, _CHIP_RATE_KHZ, color="C1", linewidth=0.6)
    _mark_main_lobe(signal, spectrum, _CHIP_RATE_KHZ)
    return sheet


def figure_s8(study: Study) -> Sheet:
    sheet, link = Sheet("Figure S8: the whole transmitter's spectrum, golden model"), Link()
    rng = np.random.default_rng(study.seed)
    sent = Backend("model", link).transmit([rng.bytes(link.frame_bytes) for _ in range(100)])
    spectrum, rate = spectrum_of(sent, bins=16384), 2 * _CHIP_RATE_KHZ
    near = sheet.panel("A: as on the paper's analyzer", KILOHERTZ, DENSITY, ylim=(-70, 12))
    draw_spectrum(near, "frames, back to back", spectrum, rate, span=100)
    _mark_main_lobe(near, spectrum, rate)
    whole = sheet.panel("B: all of it", KILOHERTZ, DENSITY, ylim=(-100, 12))
    draw_spectrum(whole, "frames, back to back", spectrum_of(sent), rate, linewidth=0.6)
    return sheet


def spectrum_of(signal: Floats | Ints, bins: int = 4096) -> Floats:
    return signal_spectrum([to_complex(signal)], bins)


def draw_spectrum(
    panel: Panel, label: str, spectrum: Floats, rate: float, span: float = np.inf, **style: object
) -> None:
    shown = np.abs(rate * frequencies(spectrum)) <= span / 2
    level = 10 * np.log10(spectrum / spectrum.max() + 1e-12)
    panel.line(label, rate * frequencies(spectrum)[shown], level[shown], **style)


def _mark_main_lobe(panel: Panel, spectrum: Floats, rate: float) -> None:
    width = bandwidths(spectrum, rate).main_lobe
    assert width
    x, y = np.array([-1, -1, 1, 1]) * width / 2, [-120, 0, 0, -120]
    panel.line(f"main lobe to -35 dB: {width:.1f} kHz", x, y, "k:")
