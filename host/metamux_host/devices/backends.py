"""One interface to the floating-point model, the bit-exact model and the RTL in simulation."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import Bits, Floats, Ints
from metamux_models.settings import Link

from ..lib.extras import naming_missing_extras

SIMULATED = ("float", "model", "rtl")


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
        self._dump = {"waveform": waveform} if waveform else {}

    def modulate(self, chips: Bits) -> Ints | Floats:
        return self._module("reference.link", "transmit.modulator").modulate(self.link, chips)

    def decode(self, samples: Ints | Floats) -> Bits:
        module = self._module("reference.link", "decode.decoder")
        return module.decode(self.link, samples, **self._dump)

    def transmit(self, payloads: Sequence[bytes]) -> Ints | Floats:
        """Back-to-back frames, numbered from 0, of which the final one is marked as the last."""
        module = self._module("reference.modem", "transmit.transmitter")
        if self.name == "rtl":
            return module.transmit(self.link, payloads)
        return np.concatenate(
            [
                module.transmit(self.link, payload, sequence, sequence == len(payloads) - 1)
                for sequence, payload in enumerate(payloads)
            ]
        )

    def receiver(self) -> Any:
        """A receiver just out of reset. Its `push(samples)` and `flush()` return frames."""
        return self._module("reference.modem", "receiver").Receiver(self.link, **self._dump)

    def _module(self, in_float: str, in_model: str) -> Any:
        if self.name == "rtl":
            with naming_missing_extras():
                return import_module("metamux_sim.backend")
        return import_module(f"metamux_models.{in_float if self.name == 'float' else in_model}")
