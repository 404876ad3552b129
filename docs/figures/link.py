"""Draws the README's picture of the link: python docs/figures/link.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from metamux import Link

OVERLAP = 8
CHIPS = np.array([1, 1, -1, 1, -1, -1, -1, 1, -1, 1, 1, 1, -1, 1])
MARKED = 3

taps = Link(overlap=OVERLAP).taps
taps = taps / taps.max()
figure = Figure(figsize=(8, 4.4), layout="constrained")
chips, pulses, signal = figure.subplots(3, sharex=True, height_ratios=(1, 1.6, 1.6))
colors = ["C3" if place == MARKED else "C0" for place in range(len(CHIPS))]

chips.bar(range(len(CHIPS)), CHIPS, width=0.25, color=colors)
chips.set_title("A chip is one bit on each of I and Q. Here is I", loc="left")
for place, (chip, color) in enumerate(zip(CHIPS, colors, strict=True)):
    alpha = 1 if place == MARKED else 0.4
    pulses.plot(place + np.arange(OVERLAP), chip * taps, ".-", color=color, alpha=alpha)
pulses.set_title(
    f"Each starts a pulse K chips long: K = {OVERLAP} here, 128 in the paper", loc="left"
)
signal.plot(np.convolve(CHIPS, taps), "k.-")
signal.set_title(
    "Their sum is sent. The receiver searches for the chips that explain it", loc="left"
)
signal.set(xlabel="time in chips", xticks=range(0, len(CHIPS) + OVERLAP, 2))
for axes in (chips, pulses, signal):
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.set_yticks([])
    axes.spines[["left", "top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
