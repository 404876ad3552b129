"""A backend is where the modem runs. The simulated ones also offer its parts, as `Backend`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.frame import Frame
from metamux_models.lib.arrays import Bits
from metamux_models.settings import Link

from ..lib.extras import naming_missing_extras

BACKENDS = {
    "float": "floating-point model",
    "model": "golden model",
    "rtl": "RTL simulation",
    "serial": "board on a serial port",
    "uhd": "device through UHD",
}
SIMULATED = ("float", "model", "rtl")

# Rows of I and Q: whole numbers, except on the float backend.
Samples = NDArray[Any]


class FrameReceiver(Protocol):
    def push(self, samples: Samples) -> list[Frame]:
        """The frames that these samples finish."""

    def flush(self) -> list[Frame]:
        """Those that silence would finish."""


@dataclass(frozen=True)
class _Parts:
    modulate: Callable[[Link, Bits], Samples]
    decode: Callable[[Link, Samples], Bits]
    transmit: Callable[[Link, Sequence[bytes]], Samples]
    receiver: Callable[[Link], FrameReceiver]


class Backend:
    """The modulator and decoder alone, and the whole modem, as `name` computes them.

    rms: of the modulator's output on each rail, in its own units.
    waveform: on `rtl`, a file for the decoder's or the receiver's signals.
    """

    def __init__(self, name: str, link: Link, waveform: Path | None = None) -> None:
        if name not in SIMULATED:
            raise SettingsError(f"backend must be one of {', '.join(SIMULATED)}, not {name!r}")
        if waveform and name != "rtl":
            raise SettingsError("only the rtl backend has waveforms: give --backend rtl")
        self.name = name
        self.link = link
        self.rms = 1.0 if name == "float" else design(link).rms
        self._waveform = waveform or None

    def modulate(self, chips: Bits) -> Samples:
        return self._parts.modulate(self.link, chips)

    def decode(self, samples: Samples) -> Bits:
        return self._parts.decode(self.link, samples)

    def transmit(self, payloads: Sequence[bytes]) -> Samples:
        """Back-to-back frames, numbered from 0, of which the final one is marked as the last."""
        return self._parts.transmit(self.link, payloads)

    def receiver(self) -> FrameReceiver:
        """A receiver just out of reset. Its `push(samples)` and `flush()` return frames."""
        return self._parts.receiver(self.link)

    @cached_property
    def _parts(self) -> _Parts:
        """Imported on first use: each has its own compiler, which is slow to load."""
        if self.name == "rtl":
            return _rtl_parts(self._waveform)
        return _float_parts() if self.name == "float" else _model_parts()


def _float_parts() -> _Parts:
    from metamux_models.reference import link, modem

    return _Parts(link.modulate, link.decode, partial(_burst, modem.transmit), modem.Receiver)


def _model_parts() -> _Parts:
    from metamux_models.decode.decoder import decode
    from metamux_models.receiver import Receiver
    from metamux_models.transmit.modulator import modulate
    from metamux_models.transmit.transmitter import transmit

    return _Parts(modulate, decode, partial(_burst, transmit), Receiver)


def _rtl_parts(waveform: Path | None) -> _Parts:
    with naming_missing_extras():
        from metamux_sim.backend import Receiver, decode, modulate, transmit

    return _Parts(
        modulate, partial(decode, waveform=waveform), transmit, partial(Receiver, waveform=waveform)
    )


def _burst(
    frame: Callable[[Link, bytes, int, bool], Samples], link: Link, payloads: Sequence[bytes]
) -> Samples:
    last = len(payloads) - 1
    return np.concatenate([frame(link, each, n, n == last) for n, each in enumerate(payloads)])
