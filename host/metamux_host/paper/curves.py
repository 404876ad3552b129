"""Figure S6, and BER curves for the claims that have no figure in the paper."""

from dataclasses import replace

import numpy as np

from metamux_models.channels.settings import Channel
from metamux_models.experiments.frequency import modulate_in_frequency
from metamux_models.experiments.sharing import shared_signal
from metamux_models.settings import Link
from metamux_models.theory.bandwidth import frequencies, pulse_spectrum
from metamux_models.theory.capacity import information_density

from ..harness.counts import Counts
from ..harness.result import Point
from .sheet import BER, EBN0, Sheet
from .spectra import DENSITY, KILOHERTZ, draw_spectrum, spectrum_of
from .study import Study


def figure_s6(study: Study) -> Sheet:
    sheet = Sheet("Figure S6: K = 100 shares the band with 256-QAM", columns=3)
    link, rng = Link(overlap=100), np.random.default_rng(study.seed)
    both = shared_signal(link, rng.integers(0, 2, (1 << 18, 2), np.uint8), 3, rng)[0]
    spectra = sheet.panel("A: the QAM 3 dB stronger", KILOHERTZ, DENSITY, ylim=(-70, 15))
    draw_spectrum(spectra, "ours alone", pulse_spectrum(link.taps)[::16], 1000, linewidth=0.5)
    draw_spectrum(spectra, "both", spectrum_of(both, bins=1024), 1000)

    ratios = sheet.panel("B: at Eb/N0 = 39 dB", "QAM's power over ours (dB)", BER)
    ours = [
        replace(study.point(link, 39, 2e6, experiment="sharing", ratio_db=ratio), ebn0_db=ratio)
        for ratio in (-9, -7.5, -6, -5, -4, -3, 0, 3)
    ]
    ratios.ber("ours", ours)
    ratios.ber("256-QAM", list(map(_qam_point, ours)))

    loss, ebn0_db = sheet.panel("C: our link's loss", EBN0, BER), (36, 36.5, 37, 37.5, 38)
    loss.ber("alone", study.curve(link, ebn0_db, 1e7, min_frame_errors=100))
    shared = study.curve(link, ebn0_db, 1e7, min_frame_errors=100, experiment="sharing", ratio_db=3)
    loss.ber("the QAM 3 dB stronger", shared, marker="x")
    return sheet


def _qam_point(point: Point) -> Point:
    """The neighbour's counts. Its errors come singly, so each bit is a trial."""
    bits, errors = point.counts.events["qam_bits"], point.counts.events["qam_bit_errors"]
    return Point(point.ebn0_db, 1, Counts(bits, bits, errors, errors, squared_errors=errors))


def band_limit(study: Study) -> Sheet:
    sheet, link = Sheet("The band that the paper's link needs, at Eb/N0 = 45 dB"), Link()
    xlabel, density = "band kept (kHz) at 1 Mchip/s", information_density(link.taps, 45)
    bands = np.concatenate([np.arange(0, 50), np.arange(50, 1001, 10)])
    inside = np.abs(frequencies(density)) < bands[:, None] / 2000
    shares = sheet.panel("A: what lies inside", xlabel, "share")
    shares.line("of the power", bands, inside @ pulse_spectrum(link.taps) / len(density))
    carried = inside @ density / len(density) / 2
    shares.line("of the link's 2 Mbit/s, at most", bands, np.minimum(carried, 1))
    points = [
        replace(study.point(link, 45, 2e6, experiment="band-limit", band=band / 1000), ebn0_db=band)
        for band in (24.7, 250, 500, 650, 750, 800, 850, 900, 1000)
    ]
    sheet.panel("B: behind a brick-wall filter", xlabel, BER).ber("best, 8 particles", points)
    return sheet


def extensions(study: Study) -> Sheet:
    sheet, link = Sheet("The paper's two extensions, K = 128", columns=3), Link()
    fading = sheet.panel("A: three Rayleigh paths, 16 particles", f"mean {EBN0}", BER)
    how = {"experiment": "fading", "frame_chips": 512, "min_frame_errors": 60}
    for label, known in (("paths known", True), ("paths estimated", False)):
        points = study.curve(Link(particles=16), range(36, 53, 4), 5e5, known_paths=known, **how)
        fading.ber(label, points)

    overlap, ebn0_db = sheet.panel("B: overlap along frequency", EBN0, BER), (37, 38, 39)
    overlap.ber("along time", study.curve(link, ebn0_db, 4e6))
    for enob in (16, 12):
        points = study.curve(link, ebn0_db, 4e6, experiment="frequency", channel=Channel(enob=enob))
        overlap.ber(f"along frequency, {enob}-bit converter", points)
    chips = np.random.default_rng(study.seed).integers(0, 2, (4096 - link.overlap + 1, 2), np.uint8)
    power = np.sum(modulate_in_frequency(link, chips) ** 2, axis=1)
    envelope = sheet.panel("C: one such symbol", "time (samples)", "power over the mean (dB)")
    level = 10 * np.log10(power.reshape(-1, 16).mean(axis=1) / power.mean())
    envelope.line("mean of 16 samples", np.arange(8, len(power), 16), level)
    return sheet


def coding(study: Study) -> Sheet:
    sheet = Sheet("DVB-S2 LDPC 3/5 with turbo equalization, on the paper's link (golden model)")
    how = {"backend": "model", "fec": "ldpc", "min_frame_errors": 8}
    for title, channel, normal, short in (
        ("A: ideal channel", "ideal", (33.4, 33.6, 33.8, 34), (33.4, 33.8, 34.2, 34.6)),
        ("B: whole modem, cable", "cable", (33.6, 33.9, 34.2, 34.6), (33.6, 34.2, 34.8, 35.4)),
    ):
        panel = sheet.panel(title, f"{EBN0}, per information bit", BER, "lower center")
        for size, ebn0_db in (("normal", normal), ("short", short)):
            points = study.curve(Link(), ebn0_db, 2e6, channel=channel, ldpc_frame=size, **how)
            panel.ber(f"{size} frames", points)
        points = study.curve(Link(), (38, 39, 40), 2e6, channel=channel, hard_decisions=True, **how)
        panel.ber("normal frames, hard decisions", points)
    return sheet
