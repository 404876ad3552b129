"""The channels between two radios, at two samples a chip."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..design import MODEM_RMS
from ..errors import SettingsError
from ..lib.arrays import Complexes, Floats, Ints
from ..lib.fixed import saturate
from ..theory.floor import noise_variance
from .converter import convert
from .resampler import Resampler
from .settings import Channel

_SAMPLES_PER_CHIP = 2
_FULL_SCALE = 32768.0
_START = (64, 576)  # samples of noise alone before the signal
_RUN_OUT = 256  # and after it; the longest echo ends within them


@dataclass(frozen=True)
class Reception:
    """What came out of a channel. Only `samples` is for the receiver.

    samples: 16-bit I and Q.
    start: the time in `samples` at which the first transmitted sample arrived.
    faults: the size that was drawn for each fault.
    """

    samples: Ints
    start: float
    faults: dict[str, float]


class Cable:
    """`cable` or `echo` for an endless stream, with one draw of the faults.

    In order: converter, amplifier, delay and clock error, echo, carrier, level, DC, noise and
    converter. Level, DC and Eb/N0 refer to the mean power of a payload, so silence does not
    change them. `ebn0_db` may be infinite, and may be set anew at any time.
    """

    def __init__(
        self, channel: Channel, ebn0_db: float, rng: np.random.Generator, *, code_rate: float = 1.0
    ) -> None:
        if channel.kind == "ideal":
            raise SettingsError("the whole modem's signal needs the cable or echo channel")
        self.ebn0_db = ebn0_db
        self.faults = channel.draw(rng)
        self.start = rng.uniform(*_START)
        self._enob, self._code_rate, self._rng = channel.enob, code_rate, rng
        self._phase, self._echo_phase, self._dc_phase = 2 * np.pi * rng.random(3)
        self._step = 1 / (1 + 1e-6 * self.faults["clock_ppm"])
        echo_start = self.start + _SAMPLES_PER_CHIP * self.faults["echo_delay"]
        self._direct = Resampler(-self.start * self._step, self._step)
        self._echo = Resampler(-echo_start * self._step, self._step)

    def push(self, samples: Ints | Floats) -> Ints:
        """The received samples that these complete. Silence, too, has to be pushed.

        A stream's power is not known ahead, so the level leaves out echo and compression.
        """
        return self._receive(self._propagate(samples))

    def _propagate(self, samples: Ints | Floats) -> Complexes:
        sent = convert(np.asarray(samples, np.float64).ravel(), _FULL_SCALE, self._enob).view(
            np.complex128
        )
        if "backoff_db" in self.faults:
            sent = _compress(sent, self.faults["backoff_db"])
        signal = self._direct.push(sent)
        if "echo_db" in self.faults:
            strength = _amplitude(self.faults["echo_db"]) * np.exp(1j * self._echo_phase)
            signal += strength * self._echo.push(sent, len(signal))
        return signal

    def _receive(self, signal: Complexes, path_gain: float = 1.0) -> Ints:
        level = _FULL_SCALE * _amplitude(self.faults["level_dbfs"])
        variance = _SAMPLES_PER_CHIP / 2 * noise_variance(self.ebn0_db) / self._code_rate
        received, self._phase = _front_end(
            signal,
            level / (np.sqrt(2) * MODEM_RMS * path_gain),
            self._phase,
            2 * np.pi * self.faults["carrier_offset"] / _SAMPLES_PER_CHIP,
            1e-3 * self.faults.get("phase_noise_mrad", 0) / np.sqrt(_SAMPLES_PER_CHIP),
            level * _amplitude(self.faults["dc_db"]) * np.exp(1j * self._dc_phase),
            level * np.sqrt(variance),
            self._enob,
            self._rng,
        )
        return received


def through_cable(
    channel: Channel,
    samples: Ints | Floats,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    code_rate: float = 1.0,
) -> Reception:
    """Send one block of the transmitter's samples over a new `Cable`.

    Level, DC and Eb/N0 refer to the received power, with the echo and compression in it.
    """
    cable = Cable(channel, ebn0_db, rng, code_rate=code_rate)
    padded: Floats = np.concatenate([samples, np.zeros((_RUN_OUT, 2))], dtype=np.float64)
    signal = cable._propagate(padded)
    sent, arrived = np.vdot(padded, padded), np.vdot(signal, signal).real
    path_gain = np.sqrt(cable._step * arrived / sent) if arrived else 1.0
    return Reception(cable._receive(signal, path_gain), cable.start, cable.faults)


def _amplitude(decibels: float) -> float:
    return 10 ** (decibels / 20)


def _compress(signal: Complexes, backoff_db: float) -> Complexes:
    """Rapp's amplifier at smoothness 1, where third-order distortion leads, as in real ones."""
    compression_power = 2 * (MODEM_RMS * _amplitude(backoff_db)) ** 2
    return signal / np.sqrt(1 + (10**0.1 - 1) * np.abs(signal) ** 2 / compression_power)


@njit(cache=True)
def _front_end(
    signal: Complexes,
    gain: float,
    phase: float,
    turn: float,
    stride: float,
    dc: complex,
    sigma: float,
    enob: int,
    rng: np.random.Generator,
) -> tuple[Ints, float]:
    """The samples, and the carrier's phase after them. It moves by `turn` +- `stride` a sample."""
    received = np.empty((len(signal), 2), np.int64)
    for index, value in enumerate(signal):
        phase += turn + (stride * rng.standard_normal() if stride else 0)
        mixed = gain * value * complex(np.cos(phase), np.sin(phase)) + dc
        for rail, clean in enumerate((mixed.real, mixed.imag)):
            noisy = clean + sigma * rng.standard_normal()
            received[index, rail] = saturate(round(convert(noisy, _FULL_SCALE, enob)), 16)
    return received, phase % (2 * np.pi)
