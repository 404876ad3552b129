"""BER from a board's own tester, in loopback, read over a serial port."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Any

import numpy as np

from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.frame import require_modem
from metamux_models.tester.noise import noise_level

from ...devices.driver import Driver
from ...devices.serial_bus import SerialBus
from ..counts import Counts
from ..scoring import modem_rates
from ..sweep import Sweep
from .base import Job
from .device import Arrival, Device
from .on_chip import tester_counts

_BLOCK_BITS = 1 << 24  # about a second on a board
_TOO_SLOW = (
    "a serial port is too slow for the samples that the outer code is decoded from: "
    "with --fec, give --backend model, rtl or uhd"
)


class SerialDevice(Device):
    """Each block is one burst from a restart, with a seed of its own, so its counts repeat."""

    incidental = ("port", "port_timeout")

    def __init__(self, sweep: Sweep, *, port: str = "", port_timeout: float = 4) -> None:
        super().__init__(sweep)
        if sweep.fec != "none":
            raise SettingsError(_TOO_SLOW)
        if not port:
            raise SettingsError("backend serial needs --port")
        if sweep.channel != Channel() or sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError(
                "a board runs the whole modem through its own white noise: "
                "channel settings and frame_chips do not apply"
            )
        if not 0 < port_timeout <= 3600:
            raise SettingsError(f"port_timeout must be above 0 and up to 3600, not {port_timeout}")
        require_modem(sweep.link)
        for ebn0_db in sweep.ebn0_db:
            noise_level(ebn0_db)
        self._port, self._timeout, self._held = str(port), port_timeout, ExitStack()
        self.frame_bits = 8 * sweep.link.frame_bytes
        self.block_frames = min(_BLOCK_BITS // self.frame_bits, 4096)

    def open(self) -> None:
        self._bus = self._held.enter_context(closing(SerialBus(self._port, self._timeout)))
        self._driver = Driver(self._bus)
        self._driver.load(self.sweep.link)

    def close(self) -> None:
        self._held.close()

    def measure(self, job: Job) -> Counts:
        driver, retries = self._driver, self._bus.retries
        seed = int(job.rng().integers(1 << 32))
        driver.set_tester(source=True, checker=True, loopback=True, ebn0_db=job.ebn0_db, seed=seed)
        driver.send(job.frames)
        driver.wait(self._timeout)
        captured = driver.capture()
        counts = tester_counts(driver, captured, captured["frames_sent"])
        return counts + Counts(events={"serial_retries": self._bus.retries - retries})

    def carry(
        self,
        payloads: Sequence[bytes],
        ebn0_db: float,
        rng: np.random.Generator,
        *,
        code_rate: float = 1.0,
        equalized: bool = False,
    ) -> Arrival:
        raise SettingsError(_TOO_SLOW)

    def details(self) -> dict[str, Any]:
        return modem_rates(self._driver.link) | {"image": asdict(self._driver.link)}
