"""The channels between two radios, at two samples a chip."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Ints, to_complex, to_rails
from ..fixed import saturate
from ..theory.floor import noise_variance
from .converter import convert
from .resample import resample
from .settings import Channel

_SAMPLES_PER_CHIP = 2
_TRANSMIT_RMS = 4096
_FULL_SCALE = 32768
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


def through_cable(
    channel: Channel,
    samples: Ints | Floats,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    code_rate: float = 1.0,
) -> Reception:
    """Send a block of the transmitter's samples over `cable` or `echo`, with one draw of faults.

    In order: converter, amplifier, delay and clock error, echo, carrier, level, DC, noise and
    converter. Level, DC and Eb/N0 refer to the mean received power of a payload, echo included,
    so silence within the block does not change them. `ebn0_db` may be infinite.
    """
    faults = channel.draw(rng)
    start = rng.uniform(*_START)
    carrier_phase, echo_phase, dc_phase = np.exp(2j * np.pi * rng.random(3))

    sent = to_complex(convert(samples.astype(np.float64), _FULL_SCALE, channel.enob))
    amplified = _compress(sent, faults["backoff_db"]) if "backoff_db" in faults else sent
    step = 1 / (1 + 1e-6 * faults["clock_ppm"])
    count = int(start + len(sent) / step) + _RUN_OUT
    signal = resample(amplified, -start * step, step, count)
    if "echo_db" in faults:
        late = resample(signal, -_SAMPLES_PER_CHIP * faults["echo_delay"], 1, count)
        signal += _amplitude(faults["echo_db"]) * echo_phase * late

    level = _FULL_SCALE * _amplitude(faults["level_dbfs"])
    gain = level / (np.sqrt(2) * _TRANSMIT_RMS * _path_gain(sent, signal, step))
    signal *= gain * carrier_phase * np.exp(1j * _phase_drift(faults, count, rng))
    signal += level * _amplitude(faults["dc_db"]) * dc_phase
    sigma = level * np.sqrt(_SAMPLES_PER_CHIP * noise_variance(ebn0_db) / code_rate / 2)
    noisy = to_rails(signal) + sigma * rng.standard_normal((count, 2))
    received = np.rint(convert(noisy, _FULL_SCALE, channel.enob)).astype(np.int64)
    return Reception(saturate(received, 16), start, faults)


def _amplitude(decibels: float) -> float:
    return 10 ** (decibels / 20)


def _compress(signal: Complexes, backoff_db: float) -> Complexes:
    """Rapp's amplifier at smoothness 1, where third-order distortion leads, as in real ones."""
    compression_power = 2 * (_TRANSMIT_RMS * _amplitude(backoff_db)) ** 2
    return signal / np.sqrt(1 + (10**0.1 - 1) * np.abs(signal) ** 2 / compression_power)


def _path_gain(sent: Complexes, arrived: Complexes, step: float) -> float:
    """What the amplifier and the echo did to the RMS."""
    energy = np.vdot(sent, sent).real
    return float(np.sqrt(step * np.vdot(arrived, arrived).real / energy)) if energy else 1.0


def _phase_drift(faults: dict[str, float], count: int, rng: np.random.Generator) -> Floats:
    drift = 2 * np.pi * faults["carrier_offset"] / _SAMPLES_PER_CHIP * np.arange(count)
    if "phase_noise_mrad" in faults:
        stride = 1e-3 * faults["phase_noise_mrad"] / np.sqrt(_SAMPLES_PER_CHIP)
        drift += np.cumsum(stride * rng.standard_normal(count))
    return drift
