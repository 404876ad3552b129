"""The DUC and the DDC, each as one filter at its slower rate."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.signal import firwin

from metamux_models.lib.arrays import Complexes, Floats, Ints, to_rails
from metamux_models.lib.fixed import saturate

from .blocks import Block

_DUC_ID, _DDC_ID = 0xD0C00000, 0xDDC00000
_VERSION, _HALFBANDS, _LARGEST_CIC, _FREQUENCY, _SCALE = 0, 8, 16, 0x420, 0x428
_INTERPOLATION, _DECIMATION = 0x418, 0x430  # half-band filters in use << 8 | the CIC's ratio
_CHANNEL_STRIDE = 2048
_UNIT_SCALE = 1 << 15

# A stand-in for Ettus's half-band filters, with their length and about their edge.
_HALFBAND_TAPS, _KAISER_BETA = 47, 7.0
_CIC_ORDER = 4
_GRID = 1024


class Converter(Block):
    """Its wires carry samples at the slower rate, untouched. The radio's path calls `filter`.

    Until UHD sets its ratio it changes nothing, so it also stands for an image that has none.
    """

    def __init__(self, *, up: bool, channel: int = 0) -> None:
        super().__init__(_DUC_ID if up else _DDC_ID, ports=channel + 1)
        self._up, self._channel, self._base = up, channel, channel * _CHANNEL_STRIDE
        self._stages_at = self._base + (_INTERPOLATION if up else _DECIMATION)
        self.registers.update({_VERSION: 1, _HALFBANDS: 3, _LARGEST_CIC: 255, self._stages_at: 1})
        self.registers[self._base + _SCALE] = _UNIT_SCALE if up else _UNIT_SCALE // 2
        self._held = np.zeros(0, np.complex128)

    @property
    def ratio(self) -> int:
        halfbands, cic = self._stages
        return cic << halfbands

    @property
    def shift(self) -> float:
        """What it adds to the signal's frequency, in cycles a sample at the radio's rate."""
        return (self.registers[self._base + _FREQUENCY] / 2**32 + 0.5) % 1 - 0.5

    def response(self, frequency: float) -> float:
        """The filters' gain at any frequency, in cycles a sample at the slower rate."""
        return _gain_at(*self._stages, frequency)

    def filter(self, signal: Complexes) -> Ints:
        """As many samples as it is given, so the end of a burst stays behind until the next."""
        taps = _taps(*self._stages)
        if len(self._held) != len(taps) - 1:
            self._held = np.zeros(len(taps) - 1, np.complex128)
        window = np.concatenate([self._held, signal])
        self._held = window[len(signal) :]
        filtered = np.convolve(window, taps, "valid")[: len(signal)] if len(window) else window
        return saturate(np.rint(to_rails(self._gain * filtered)).astype(np.int64), 16)

    def step(self) -> bool:
        arrived, output = self.inputs[self._channel], self.outputs[self._channel]
        can_pass = bool(arrived) and not output.is_full
        if can_pass:
            output.append(arrived.popleft())
        return can_pass

    @property
    def _stages(self) -> tuple[int, int]:
        return divmod(self.registers[self._stages_at], 1 << 8)

    @property
    def _gain(self) -> float:
        """The CIC's gain, shifted to 1 or under, times the register that should undo the rest."""
        cic_gain = self._stages[1] ** (_CIC_ORDER - self._up)
        mixer_gain = 1 if self._up else 2
        scale = self.registers[self._base + _SCALE] / _UNIT_SCALE
        return mixer_gain * scale * cic_gain / (1 << (cic_gain - 1).bit_length())


def _response(halfbands: int, cic: int, frequencies: Floats) -> Floats:
    taps = firwin(_HALFBAND_TAPS, 0.5, window=("kaiser", _KAISER_BETA))
    times = np.arange(_HALFBAND_TAPS) - _HALFBAND_TAPS // 2
    gain = np.ones(len(frequencies))
    for stage in range(1, halfbands + 1):
        gain *= np.cos(2 * np.pi * np.outer(frequencies / 2**stage, times)) @ taps
    at_cic = frequencies / 2**halfbands
    return gain * (np.sinc(at_cic) / np.sinc(at_cic / cic)) ** _CIC_ORDER


@lru_cache
def _gain_at(halfbands: int, cic: int, frequency: float) -> float:
    return float(_response(halfbands, cic, np.array([frequency]))[0])


@cache
def _taps(halfbands: int, cic: int) -> Floats:
    """The response within the band, with the half-band filters' delay: 17 for two, 20 for three."""
    delay = math.floor(_HALFBAND_TAPS // 2 * (1 - 2.0**-halfbands)) or 2 * (cic > 1)
    pulse = np.fft.irfft(_response(halfbands, cic, np.fft.rfftfreq(_GRID)))
    return np.roll(pulse, delay)[: 2 * delay + 1]
