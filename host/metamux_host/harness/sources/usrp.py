"""`metamux ber --backend uhd`."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.frame import air_chips, require_modem
from metamux_models.lib.arrays import Ints
from metamux_models.tester.noise import noise_level

from ...devices.usrp.burst import Burst
from ...devices.usrp.fpga import FpgaModem
from ...devices.usrp.settings import Radios, require_choice
from ...devices.usrp.sounding import sound
from ...devices.usrp.stock import HostModem
from ...devices.usrp.streams import DISTURBANCES
from ...recordings.writer import write_recording
from ...survey import likely_cause
from ..counts import Counts
from ..scoring import modem_rates
from ..sweep import Sweep
from .base import KEPT_FAILURES, Job
from .device import Arrival, Device

_DIAGNOSED_FRAMES = 8
_BLOCK_SECONDS = 1.0
_MOST_BLOCK_SAMPLES = 4_000_000


class UhdSource(Device):
    """A block is one burst of the tester's frames. `radios` are the arguments of `Radios`.

    A burst that meets an overflow, an underflow or a dropped packet says nothing about the link.
    It is counted under those names, and its frames under `discarded_frames`, but not in the BER.

    modem: "fpga" needs our image. "host" runs the golden model, on any USRP.
    noise: "added" to the transmitted samples, or "external", where Eb/N0 is only a label.
    internal_loopback: stay inside the FPGA, and transmit nothing.
    survey: first measure the radios, retune to the carrier and design the receiver for them.
    """

    incidental = ("args", "rx_args")

    def __init__(
        self,
        sweep: Sweep,
        *,
        args: str,
        modem: str = "fpga",
        noise: str = "added",
        internal_loopback: bool = False,
        survey: bool = True,
        **radios: Any,
    ) -> None:
        super().__init__(sweep)
        self._radios = Radios.of(args=args, **radios)
        self._in_fpga = require_choice("modem", modem) == "fpga"
        self._adds_noise = require_choice("noise", noise) == "added"
        self._is_internal, self._surveys = internal_loopback, survey and not internal_loopback
        self._notes: list[str] = []
        if sweep.channel != Channel() or sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError("channel, its faults and frame_chips are for simulated backends")
        if not internal_loopback:
            self._radios.require_transmit_settings()
        elif not (self._in_fpga and self._adds_noise) or self._radios.rx_args:
            raise SettingsError("internal_loopback needs one device, modem fpga and noise added")
        if self._adds_noise:
            for ebn0_db in sweep.ebn0_db:
                noise_level(ebn0_db)
        elif len(sweep.ebn0_db) > 1:
            raise SettingsError("with external noise, give the one Eb/N0 that you have set")
        require_modem(sweep.link)
        self.frame_bits = 8 * sweep.link.frame_bytes
        self.block_frames = 1
        self._modem: FpgaModem | HostModem | None = None
        self._latest: tuple[Burst, Ints | None]

    def open(self) -> None:
        self._modem = modem = (FpgaModem if self._in_fpga else HostModem)(self._radios)
        if isinstance(modem, FpgaModem) and not self._is_internal:
            modem.receiver.fit(self.sweep.link)  # refuses before the radios are touched
            modem.tune(monitor=self.keeps_failed)
        self._sample_rate = modem.sample_rate or self._radios.wanted_sample_rate
        self._notes = [note for end in modem.ends.values() for note in end.notes]
        if self._sample_rate != self._radios.wanted_sample_rate:
            self._notes.append(
                f"the chip rate is {self._sample_rate / 2:.7g} Hz, to suit the radios"
            )
        if self._surveys:
            sounding = sound(modem, self.sweep.link)
            self._link = sounding.link
            self._notes += sounding.notes
        else:
            self._link = modem.load(self.sweep.link)
        resampled = max((end.ratio for end in modem.ends.values()), default=1)
        samples = min(_BLOCK_SECONDS * self._sample_rate, _MOST_BLOCK_SAMPLES / resampled)
        self.block_frames = max(1, int(samples / (2 * air_chips(self._link))))

    def close(self) -> None:
        self._modem = None  # UHD lets go of a device when nothing refers to it

    def measure(self, job: Job) -> Counts:
        assert self._modem
        seed = int(job.rng().integers(1 << 32))
        burst = Burst(self._link, job.frames, seed, job.ebn0_db if self._adds_noise else None)
        self._modem.events.clear()
        counts, received = self._modem.run(burst)
        self._latest = burst, received
        events = {name: self._modem.events[name] for name in DISTURBANCES}
        if any(events.values()):
            return Counts(events=events | {"discarded_frames": job.frames})
        return replace(counts, events={**counts.events, **events, "discarded_frames": 0})

    def carry(
        self,
        payloads: Sequence[bytes],
        ebn0_db: float,
        rng: np.random.Generator,
        *,
        code_rate: float = 1.0,
        equalized: bool = False,
    ) -> Arrival:
        assert self._modem
        on_air_db = ebn0_db + 10 * math.log10(code_rate) if self._adds_noise else None
        seed = int(rng.integers(1 << 32))
        self._modem.events.clear()
        frames, samples = self._modem.carry(self._link, payloads, on_air_db, seed, equalized)
        events = {name: self._modem.events[name] for name in DISTURBANCES}
        return Arrival(frames, equalized=samples, events=events)

    def likely_cause(self, ebn0_db: float, coding_gain_db: float = 0) -> str | None:
        assert self._modem
        burst = Burst(self._link, _DIAGNOSED_FRAMES, 1, ebn0_db if self._adds_noise else None)
        received = burst.samples() if self._is_internal else self._modem.sound(burst)
        rate, sent = self._sample_rate / 2, burst.sent()
        return likely_cause(self._link, received, rate, sent, coding_gain_db=coding_gain_db)

    def details(self) -> dict[str, Any]:
        radio = {
            "chip_rate_hz": self._sample_rate / 2,
            "notes": self._notes,
            "phase_noise": self._link.phase_noise,
        }
        radio = {} if self._is_internal else radio
        image = {"image": asdict(self._link)} if self._in_fpga else {}
        return {**modem_rates(self._link), **radio, **image}

    def save_failed(self, job: Job, stem: Path) -> None:
        burst, received = self._latest
        failures = burst.failures(burst.samples() if received is None else received)
        for number, samples in islice(failures.items(), KEPT_FAILURES):
            write_recording(
                self._link,
                [samples],
                out=f"{stem}-{number}.sigmf-meta",
                sample_rate_hz=self._sample_rate,
                frequency_hz=self._radios.frequency_hz,
                fields={"first_sequence": number, "tester_seed": burst.seed},
                overwrite=True,
            )
