"""The channels between two radios, at two samples a chip."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..design import MODEM_RMS
from ..errors import SettingsError
from ..lib.arrays import Complexes, Floats, Ints
from ..theory.floor import noise_variance
from .front_end import FULL_SCALE, energy, mix, remove_mean, to_analog, to_digital, wobble
from .mixer import Mixer
from .resampler import Resampler
from .settings import Channel

_SAMPLES_PER_CHIP = 2
_START = (64, 576)  # samples of noise alone before the signal
_RUN_OUT = 256  # and after it; the longest echo ends within them
_PIECE = 15_000  # samples at a time, which stay in the cache and need no fresh memory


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

    In order: converter, image, oscillator, amplifier, delay and clock error, echo, carrier and
    oscillator, level, image, DC, noise, converter and DC removal. Level, DC and Eb/N0 refer to the
    mean power of a payload, so silence does not change them. `ebn0_db` may be infinite, and may be
    set anew at any time.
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
        self._sender = Mixer(channel, self.faults.get("tx_image_db"), (), rng)
        self._listener = Mixer(channel, self.faults.get("image_db"), channel.spurs or (), rng)
        self._mean: Floats | None = None

    def push(self, samples: Ints | Floats) -> Ints:
        """The received samples that these complete. Silence, too, has to be pushed.

        A stream's power is not known ahead, so the level leaves out echo and compression.
        """
        return self._receive(self._propagate(self._send(samples)[0]))

    def _send(self, samples: Ints | Floats) -> tuple[Complexes, float]:
        """What leaves the transmitter, and the energy of `samples`."""
        rails: NDArray[Any] = np.asarray(samples).ravel()
        rails = rails if rails.dtype == np.int64 else rails.astype(np.float64, copy=False)
        sent, sent_energy = to_analog(rails, self._enob)
        self._sender.add_image(sent)
        self._sender.add_phase_noise(sent)
        if "backoff_db" in self.faults:
            sent = _compress(sent, self.faults["backoff_db"])
        return sent, sent_energy

    def _propagate(self, sent: Complexes) -> Complexes:
        signal = self._direct.push(sent)
        if "echo_db" in self.faults:
            strength = _amplitude(self.faults["echo_db"]) * np.exp(1j * self._echo_phase)
            signal += strength * self._echo.push(sent, len(signal))
        return signal

    def _receive(self, signal: Complexes, path_gain: float = 1.0) -> Ints:
        """The samples take the place of `signal` in memory."""
        level = FULL_SCALE * _amplitude(self.faults["level_dbfs"])
        turn = 2 * np.pi * self.faults["carrier_offset"] / _SAMPLES_PER_CHIP
        mix(signal, level / (np.sqrt(2) * MODEM_RMS * path_gain), self._phase, turn)
        self._phase = (self._phase + turn * len(signal)) % (2 * np.pi)
        stride = 1e-3 * self.faults.get("phase_noise_mrad", 0) / np.sqrt(_SAMPLES_PER_CHIP)
        draws = self._rng.standard_normal((len(signal), 3 if stride else 2))
        if stride:
            wobble(signal, stride * np.cumsum(draws[:, 0]))
            self._phase += stride * draws[:, 0].sum()
        self._listener.add_phase_noise(signal)
        self._listener.add_image(signal)

        dc = level * _amplitude(self.faults["dc_db"]) * np.exp(1j * self._dc_phase)
        variance = _SAMPLES_PER_CHIP / 2 * noise_variance(self.ebn0_db) / self._code_rate
        noise = draws[:, -2:].ravel()
        received = to_digital(signal, dc, noise, level * np.sqrt(variance), self._enob)
        if "dc_removal" in self.faults:
            if self._mean is None:  # the recorder has had time to settle
                self._mean = np.array([dc.real, dc.imag])
            remove_mean(received, self._mean, self.faults["dc_removal"])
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
    room = (len(samples) + _RUN_OUT) / cable._step + cable.start
    signal, filled, sent_energy = np.empty(int(room), np.complex128), 0, 0.0
    for piece in (*_pieces(samples), np.zeros((_RUN_OUT, 2), np.int64)):
        sent, piece_energy = cable._send(piece)
        arriving = cable._propagate(sent)
        signal[filled : filled + len(arriving)] = arriving
        filled, sent_energy = filled + len(arriving), sent_energy + piece_energy
    signal = signal[:filled]
    arrived = energy(signal.view(np.float64))
    path_gain = np.sqrt(cable._step * arrived / sent_energy) if arrived else 1.0
    for piece in _pieces(signal):
        cable._receive(piece, path_gain)
    return Reception(signal.view(np.int64).reshape(-1, 2), cable.start, cable.faults)


def _pieces(samples: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (samples[first : first + _PIECE] for first in range(0, len(samples), _PIECE))


def _amplitude(decibels: float) -> float:
    return 10 ** (decibels / 20)


def _compress(signal: Complexes, backoff_db: float) -> Complexes:
    """Rapp's amplifier at smoothness 1, where third-order distortion leads, as in real ones."""
    compression_power = 2 * (MODEM_RMS * _amplitude(backoff_db)) ** 2
    return signal / np.sqrt(1 + (10**0.1 - 1) * np.abs(signal) ** 2 / compression_power)
