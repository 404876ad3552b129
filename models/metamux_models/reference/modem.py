"""The whole modem in floating point, in the golden model's units.

Finding frames takes only signs, so it is shared. Everything after it is exact here.
"""

import numpy as np
from scipy.linalg import convolution_matrix

from .. import receiver
from ..acquire import timing
from ..acquire.capture import Capture
from ..acquire.carrier import PHASE_BITS
from ..acquire.training import COARSE_LAG, estimator_matrix, training_signal
from ..design import MODEM_RMS, residual_scale
from ..equalize.equalizer import equalize_float
from ..equalize.solver import FIRST_ROW, MAIN_ROW, ROWS
from ..frame import PILOT_PERIOD, pilots
from ..lib.arrays import Bits, Complexes, Floats, to_complex, to_rails
from ..quality import error_energy
from ..settings import Link
from ..transmit.interpolator import interpolate_float
from ..transmit.transmitter import SILENCE, frame_chips
from .link import decode_frame, modulate

# Keeps the weights finite where the response has nothing to invert.
_REGULARIZATION = 1e-3


def transmit(link: Link, payload: bytes, sequence: int, last: bool) -> Floats:
    samples = MODEM_RMS * modulate(link, frame_chips(link, payload, sequence, last))
    return interpolate_float(np.pad(samples, SILENCE))


class Receiver(receiver.Receiver):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._signs, self._estimator = np.sign(training_signal(link)), estimator_matrix(link)

    def equalize(self, capture: Capture) -> receiver.Equalized:
        link, first = self.link, timing.equalizer_start(self.link)
        offset = capture.at(timing.silence_start(link), timing.SILENT_SAMPLES).mean(axis=0)
        samples = to_complex(capture.at(first, timing.equalizer_samples(link)) - offset)
        start = timing.TRAINING_START - first
        training = slice(start, start + 2 * timing.TRAINING_CHIPS)

        chips = samples[training][::2]
        step = self._carrier_step(chips)
        samples *= np.exp(-2j * np.pi * step * np.arange(len(samples)))
        period, inverse = samples[training].reshape(2, PILOT_PERIOD, 2)
        weights = _zero_forcing((self._estimator.T @ (period - inverse)).ravel() / (2 + 2j))
        return receiver.Equalized(
            to_rails(MODEM_RMS * equalize_float(samples, weights)),
            round(step * 2**PHASE_BITS),
            round(np.mean(np.abs(chips[PILOT_PERIOD:]) ** 2)),
        )

    def decode(self, samples: Floats) -> tuple[Bits, int]:
        chips, residuals = decode_frame(self.link, samples / MODEM_RMS, pilots(self.link))
        scaled = np.rint(residuals * residual_scale(self.link)).astype(np.int64)
        return chips, error_energy(self.link, scaled)

    def _carrier_step(self, chips: Complexes) -> float:
        """In turns a sample."""
        wiped = chips * self._signs
        coarse = np.vdot(wiped[PILOT_PERIOD - COARSE_LAG : -COARSE_LAG], wiped[PILOT_PERIOD:])
        expected = np.angle(coarse) * PILOT_PERIOD / COARSE_LAG
        fine = np.vdot(-chips[:PILOT_PERIOD], chips[PILOT_PERIOD:]) * np.exp(-1j * expected)
        return float((expected + np.angle(fine)) / (2 * np.pi) / (2 * PILOT_PERIOD))


def _zero_forcing(response: Complexes) -> Complexes:
    rows = convolution_matrix(response, timing.EQUALIZER_TAPS)[2 * FIRST_ROW :: 2][:ROWS]
    loading = _REGULARIZATION * np.vdot(response, response).real + 1e-12
    wanted = np.eye(ROWS)[MAIN_ROW - FIRST_ROW]
    return rows.conj().T @ np.linalg.solve(rows @ rows.conj().T + loading * np.eye(ROWS), wanted)
