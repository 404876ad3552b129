"""USRPs with our image: the modem and its tester run in the FPGA."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from metamux_models.control import rfnoc
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP, Frame
from metamux_models.lib.arrays import Ints
from metamux_models.pace import top_chip_rate_hz
from metamux_models.settings import Link

from ...harness.counts import Counts
from ...harness.sources.on_chip import tester_counts
from ..driver import Driver
from .binding import uhd_errors
from .burst import Burst
from .frames import BlockReceiver, SoftBlockReceiver
from .graph import FpgaUsrp
from .presence import Patience
from .settings import DIRECTIONS, Radios
from .streams import PATIENCE_S, Listener, Recording
from .tuning import End, tune

_FASTEST_CLOCK_KHZ = 266_667  # for an image that does not say
_ITEM_BYTES = 4
# The block does not say how far it is with a payload, and a software USRP is slow.
_PAYLOAD_PATIENCE_S = 600.0


class FpgaModem:
    """The tester of the first device sends, and that of the last one checks.

    Until `tune` is called, bursts loop back inside the first FPGA and nothing is transmitted.
    """

    def __init__(self, radios: Radios, directions: Sequence[str] = DIRECTIONS) -> None:
        self.events: Counter[str] = Counter()
        self.sample_rate: float | None = None
        self.ends: dict[str, End] = {}
        self._radios = radios
        self._devices = radios.open(lambda args: FpgaUsrp(args, self.events), directions)
        self._first, self._last = self._devices[directions[0]], self._devices[directions[-1]]
        self._link: Link | None = None

    @property
    def transmitter(self) -> Driver:
        return self._first.driver

    @property
    def receiver(self) -> Driver:
        return self._last.driver

    @property
    def listener(self) -> Listener:
        return self._last.listener

    @property
    def built(self) -> Link:
        return self._last.driver.link

    def tune(self, *, monitor: bool) -> None:
        with uhd_errors("set the radio up"):
            self.ends = tune(self._devices, self._radios, may_resample=False)
            self.sample_rate = next(iter(self.ends.values())).plan.modem_hz
            self._monitors = monitor
            self.set_monitor(monitor)
        if self._link:  # a device may have been opened anew
            self.load(self._link)

    def set_monitor(self, is_on: bool) -> None:
        """While it is on, the host gets a copy of the receiver's samples in place of frames."""
        block = self._last.block
        # Only the samples themselves show that a receiver of release 0.1.0 has started.
        is_on = is_on or not block.peek32(rfnoc.CLOCK_KHZ_ADDRESS)
        block.poke32(rfnoc.MONITOR_ADDRESS, is_on)
        asks = None if is_on else lambda: bool(block.peek32(rfnoc.RECEIVING_ADDRESS))
        self.listener.is_receiving = asks

    def load(self, link: Link) -> Link:
        self._link = link
        with uhd_errors("load the pulse"):
            if self.sample_rate:
                self._require_pace(link, self.sample_rate)
            return [each.driver.load(link) for each in dict.fromkeys(self._devices.values())][-1]

    def _require_pace(self, link: Link, sample_rate: float) -> None:
        """A transmitter is held to its receiver's pace too, which is the slower."""
        rate = sample_rate / SAMPLES_PER_CHIP
        for device in self._devices.values():
            clock_khz = device.block.peek32(rfnoc.CLOCK_KHZ_ADDRESS) or _FASTEST_CLOCK_KHZ
            if rate > (top := top_chip_rate_hz(device.driver.fit(link), 1e3 * clock_khz)):
                raise SettingsError(
                    f"at {clock_khz / 1e3:g} MHz the image keeps up with {top / 1e6:.3g} Mchip/s, "
                    f"not {rate / 1e6:.4g}: lower --chip-rate-hz, or build a faster --preset"
                )

    def run(self, burst: Burst) -> tuple[Counts, Ints | None]:
        """The tester's counts and, over the radio, the samples that the monitor copied."""
        source, checker = self._first.driver, self._last.driver
        settings: dict[str, Any] = {"ebn0_db": burst.ebn0_db, "seed": burst.seed}
        with uhd_errors("reach the modem"):
            if self.sample_rate is None:
                source.set_tester(source=True, checker=True, loopback=True, **settings)
                self._send(burst.frames)
                return tester_counts(source, source.capture(), burst.frames), None
            checker.set_tester(checker=True, seed=burst.seed)
            source.set_tester(source=True, checker=source is checker, **settings)
            with self.listener.listening() as recording:
                self._send(burst.frames)
                self._first.sender.await_burst_end(0)
                captured = _await_frames(checker, burst.frames)
        return tester_counts(checker, captured, burst.frames), recording.samples()

    def sound(self, burst: Burst) -> Ints:
        """The samples that arrive while `burst` is sent."""
        source = self.transmitter
        with self.monitoring() as recording:
            source.set_tester(
                source=True, checker=source is self.receiver, ebn0_db=burst.ebn0_db, seed=burst.seed
            )
            self._send(burst.frames)
            self._first.sender.await_burst_end(0)
        return recording.samples()

    def record(self, count: int) -> Ints:
        with self.monitoring() as recording:
            return recording.first(count)

    @contextmanager
    def monitoring(self) -> Iterator[Recording]:
        with uhd_errors("reach the modem"):
            self.receiver["equalized_on"] = 0
            self.receiver.set_tester(checker=True)  # which takes the frames, or they would stall
            self.set_monitor(True)
            with self.listener.listening() as recording:
                yield recording
            self.set_monitor(self._monitors)

    def carry(
        self, link: Link, payloads: Sequence[bytes], ebn0_db: float | None, seed: int, soft: bool
    ) -> tuple[list[Frame], list[Ints] | None]:
        """The frames that arrive for these payloads and, if `soft`, their equalized samples."""
        is_internal = not self.ends
        with uhd_errors("reach the modem"):
            block, frames = self.frame_receiver(soft), list[Frame]()
            self.transmitter.set_tester(ebn0_db=ebn0_db, seed=seed, loopback=is_internal)
            with self.listener.listening(radio=not is_internal) as recording:
                self.send_payload(b"".join(payloads))
                patience = Patience(PATIENCE_S)
                for piece in recording.take():
                    if piece:
                        frames += block.push(piece)
                        patience.heard(time.monotonic())
                    if len(frames) >= len(payloads) or patience.is_over(time.monotonic()):
                        break
        return frames, list(getattr(block, "equalized", ())) or None

    def frame_receiver(self, soft: bool) -> BlockReceiver:
        """Have the block send its frames to the host and, if `soft`, their equalized samples."""
        self.set_monitor(False)
        self.receiver["equalized_on"] = int(soft)
        if self._last.block.peek32(rfnoc.MONITOR_ADDRESS) or self.receiver["equalized_on"] != soft:
            raise MetamuxError("this image is too old for files and codes: build the image again")
        self.receiver.set_tester()
        return (SoftBlockReceiver if soft else BlockReceiver)(self.receiver)

    def send_payload(self, payload: bytes) -> None:
        """Frames from the block's payload port, numbered on from its last restart."""
        device, padding = self._first, -len(payload) % _ITEM_BYTES
        device.block.poke32(rfnoc.PADDING_ADDRESS, padding)
        if device.block.peek32(rfnoc.PADDING_ADDRESS) != padding:
            raise MetamuxError("this image sends only whole 4-byte items: build the image again")
        device.sender.send_items(np.frombuffer(payload + bytes(padding), np.uint32))
        if self.ends:
            device.sender.await_burst_end(_PAYLOAD_PATIENCE_S, check=lambda: device.driver["id"])

    def _send(self, frames: int) -> None:
        """However this ends, the burst does too. Without a host it ends after `frames`."""
        driver = self._first.driver
        try:
            driver.send(frames)
            driver.wait(PATIENCE_S)
        except BaseException:
            with suppress(RuntimeError, MetamuxError):
                driver.send(0)
                driver.wait(PATIENCE_S)
            raise


def _await_frames(checker: Driver, sent: int) -> dict[str, int]:
    """The counters, once every frame is accounted for or no more seem to come."""
    seen, deadline = -1, 0.0
    while True:
        captured = checker.capture()
        accounted = captured["frames_checked"] + captured["frames_missed"]
        if accounted > seen:
            seen, deadline = accounted, time.monotonic() + PATIENCE_S
        if accounted >= sent or time.monotonic() > deadline:
            return captured
        time.sleep(0.01)
