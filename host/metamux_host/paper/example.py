"""Figure 2: three overlapping rectangles, and the Viterbi decoder's way through their trellis."""

import numpy as np
from matplotlib.collections import LineCollection

from metamux_models.reference.link import decode, modulate
from metamux_models.settings import Link

from .sheet import Sheet
from .study import Study

_BITS = np.array([1, 1, 0, 1, 1, 1, 0, 0, 0], np.uint8)


def figure_2(study: Study) -> Sheet:
    link = Link(pulse="rect", overlap=3, decoder="viterbi")
    sheet, height = Sheet("Figure 2: K = 3, rectangle, one rail"), link.taps[0]
    sent = modulate(link, np.column_stack([_BITS, _BITS]))
    received = sent + 0.3 * height * np.random.default_rng(study.seed).standard_normal(sent.shape)
    times = np.arange(len(sent))

    signal = sheet.panel("A: three streams add up", "time (T/K)", "level", ylim=(-3.6, 6.4))
    for stream in range(3):
        levels = np.pad(np.repeat(2.0 * _BITS[stream::3] - 1, 3), (stream, 2 - stream))
        style = {"drawstyle": "steps-mid", "linewidth": 7 - 2.5 * stream, "alpha": 0.4}
        signal.line(f"stream {stream + 1}", times, levels, **style)
    signal.line("their sum", times, sent[:, 0] / height, "k", drawstyle="steps-mid")
    signal.line("with noise", times, received[:, 0] / height, "C3x")

    trellis = sheet.panel("B: the trellis", "time (T/K)", "last two chips", ylim=(-0.3, 3.9))
    trellis.axes.set_yticks(range(4), ["- -", "- +", "+ -", "+ +"])
    branches = [
        [(time, state), (time + 1, (2 * state + bit) % 4)]
        for time in range(1, len(_BITS) - 1)
        for state in range(4)
        for bit in range(2)
    ]
    trellis.axes.add_collection(LineCollection(branches, colors="lightgray", linewidths=0.8))
    for label, bits, form, width in (
        ("sent", _BITS, "C0-", 5),
        ("decoded from the noisy samples", decode(link, received)[:, 0], "C1o-", 1.5),
    ):
        trellis.line(label, times[1 : len(bits)], 2 * bits[:-1] + bits[1:], form, linewidth=width)
    return sheet
