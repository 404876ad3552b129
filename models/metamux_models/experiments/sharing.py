"""A 256-QAM signal on the outer 75% of the band, and the paper's joint decoding.

The paper adds the demodulated QAM signal to every particle's prediction. Subtracting it from the
samples gives the same likelihoods, and leaves the decoder as it is.
"""

import numpy as np
from scipy import fft

from ..channels.converter import convert
from ..channels.settings import Channel
from ..lib.arrays import Bits, Floats, Ints, to_complex, to_rails
from ..reference.link import decode, modulate
from ..settings import Link
from ..theory.floor import noise_variance
from .qam import Qam

QAM = Qam(8)
SYMBOLS_PER_CHIP = 5 / 8
_ROLL_OFF = 0.2  # 5/8 * 1.2 is 75% of the band


class Neighbour:
    """Root-raised-cosine QAM around half the chip rate, periodic in `samples` or a few more."""

    def __init__(self, samples: int) -> None:
        self.samples = 8 * fft.next_fast_len(-(-samples // 8))
        self.symbols = round(self.samples * SYMBOLS_PER_CHIP)
        offsets = np.arange(self.samples) - self.samples // 2
        into_edge = (np.abs(offsets) / self.symbols - (1 - _ROLL_OFF) / 2) / _ROLL_OFF
        self._response = np.cos(np.pi / 2 * np.clip(into_edge, 0, 1))
        self._aliases = offsets % self.symbols

    def modulate(self, symbols: Ints) -> Floats:
        """A signal with a mean power of 1 on each rail."""
        spectrum = fft.fft(to_complex(QAM.modulate(symbols)), norm="forward")
        return to_rails(fft.ifft(spectrum[self._aliases] * self._response, norm="forward"))

    def demodulate(self, samples: Floats) -> Ints:
        """Matched filter, one sample a symbol, and the nearest point."""
        matched = fft.fft(to_complex(samples), norm="forward") * self._response
        folded = np.zeros(self.symbols, np.complex128)
        np.add.at(folded, self._aliases, matched)
        return QAM.demodulate(to_rails(fft.ifft(folded, norm="forward")))


def shared_signal(
    link: Link, chips: Bits, ratio_db: float, rng: np.random.Generator
) -> tuple[Floats, Neighbour, Ints]:
    """Our frame under random QAM symbols whose power is `ratio_db` above ours."""
    ours = modulate(link, chips)
    neighbour = Neighbour(len(ours))
    symbols = QAM.draw(neighbour.symbols, rng)
    both = 10 ** (ratio_db / 20) * neighbour.modulate(symbols)
    both[: len(ours)] += ours
    return both, neighbour, symbols


def through_shared_band(
    link: Link,
    channel: Channel,
    chips: Bits,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    ratio_db: float,
) -> tuple[Bits, Ints, Ints]:
    """Return our decoded chips, and the QAM symbols sent and demodulated. Eb is ours alone."""
    both, neighbour, symbols = shared_signal(link, chips, ratio_db, rng)
    noisy = both + np.sqrt(noise_variance(ebn0_db)) * rng.standard_normal(both.shape)
    received = convert(noisy, 6 * noisy.std(), channel.enob)
    amplitude = 10 ** (ratio_db / 20)
    demodulated = neighbour.demodulate(received / amplitude)
    remainder = received - amplitude * neighbour.modulate(demodulated)
    return decode(link, remainder[: len(chips) + link.overlap - 1]), symbols, demodulated
