"""Any USRP with its stock image: the radio only carries samples."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from metamux_models.coding.soft import SoftReceiver
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import Frame
from metamux_models.lib.arrays import Ints
from metamux_models.receiver import Receiver
from metamux_models.settings import Link

from ...harness.counts import Counts
from . import conversion
from .binding import load_uhd, uhd_errors
from .burst import Burst, noisy_samples
from .rates import Clocking
from .settings import DIRECTIONS, Radios
from .streams import Listener, Sender, sc16
from .tuning import Tunable, adjustable, tune, with_clock

# Silence within the burst, before and after the signal: switches and amplifiers settle, and the
# end of the signal has left both radios' filters before they are stopped.
_GUARD_S = 0.005
_LEAST_GUARD_SAMPLES = 512


class StockUsrp(Tunable):
    def __init__(self, args: str) -> None:
        self._args = args
        self._open(args)
        self.channels = dict.fromkeys(DIRECTIONS, 0)

    def _open(self, args: str) -> None:
        self.radio = self.board = None  # UHD lets go of a device when nothing refers to it
        with uhd_errors(f"open the USRP {args!r}"):
            self.radio = self.board = load_uhd().usrp.MultiUSRP(args)
        # Our block would take the samples for payload. Its NoC ID cannot be read from here.
        if self.radio.get_tree().exists("/blocks/0/Block#0"):
            raise MetamuxError(
                "modem host needs a stock image, and this one has a custom block: "
                "load the stock image or, if the block is ours, give --modem fpga"
            )

    def select(self, direction: str, subdev: str | None, channel: int | None) -> None:
        if subdev is not None:
            with uhd_errors(f"select the {direction} subdevice {subdev!r}"):
                spec = load_uhd().usrp.SubdevSpec(subdev)
                getattr(self.radio, f"set_{direction}_subdev_spec")(spec, 0)
        self.channels[direction] = channel = channel or 0
        if channel >= (count := getattr(self.radio, f"get_{direction}_num_channels")()):
            raise SettingsError(
                f"{direction}_channel must be under {count} on this radio, not {channel}"
            )

    def front_end_name(self, direction: str) -> str:
        return self.call(direction, "get_*_subdev_name")

    def clocking(self, direction: str) -> Clocking:
        tree, block = self.radio.get_tree(), {"tx": "DUC", "rx": "DDC"}[direction]
        return Clocking(
            self.radio.get_master_clock_rate(),
            adjustable(self.radio.get_master_clock_rate_range(0)),
            # Radios without RFNoC have no blocks, but all have converters.
            has_converter=not tree.exists("/blocks") or tree.exists(f"/blocks/0/{block}#0"),
        )

    def set_clock(self, clock_hz: float) -> None:
        if self.radio.get_mboard_name().startswith("B2"):
            self.radio.set_master_clock_rate(clock_hz)  # or it picks another with every rate
        elif clock_hz != self.radio.get_master_clock_rate():
            self._open(with_clock(self._args, clock_hz))

    def set_rate(self, direction: str, rate_hz: float) -> float:
        self.call(direction, "set_*_rate", rate_hz)
        return self.call(direction, "get_*_rate")

    def set_frequency(
        self, direction: str, frequency: float, lo_offset: float, tune_args: str
    ) -> tuple[float, float]:
        types = load_uhd().types
        # Without a converter, UHD warns of any offset, even one of 0.
        request = (
            types.TuneRequest(frequency, lo_offset) if lo_offset else types.TuneRequest(frequency)
        )
        request.args = types.DeviceAddr(tune_args)
        lo = self.call(direction, "set_*_freq", request).actual_rf_freq
        return self.call(direction, "get_*_freq"), lo

    def references(self) -> list[str]:
        return self.radio.get_clock_sources(0)

    def is_reference_locked(self) -> bool:
        if "ref_locked" not in self.radio.get_mboard_sensor_names(0):
            return True
        return self.radio.get_mboard_sensor("ref_locked").to_bool()


class HostModem:
    """The golden model on the host, with the same interface as `FpgaModem`."""

    def __init__(self, radios: Radios, directions: Sequence[str] = DIRECTIONS) -> None:
        radios.require_settings(directions)
        self.events: Counter[str] = Counter()
        self._devices = devices = radios.open(StockUsrp, directions)
        with uhd_errors("set the radio up"):
            self.ends = tune(devices, radios, may_resample=True)
            if device := devices.get("tx"):
                streamer = device.radio.get_tx_stream(sc16(device.channels["tx"]))
                self.sender = Sender(streamer, self.events)
            if device := devices.get("rx"):
                streamer = device.radio.get_rx_stream(sc16(device.channels["rx"]))
                self.listener = Listener(streamer, streamer.issue_stream_cmd, self.events)
        self.sample_rate = self.ends[directions[0]].plan.modem_hz

    def load(self, link: Link) -> Link:
        return link

    def run(self, burst: Burst) -> tuple[Counts, Ints]:
        received = self.sound(burst)
        return burst.score(burst.decode(received))[1], received

    def sound(self, burst: Burst) -> Ints:
        """The samples that arrive while `burst` is sent."""
        return self._exchange(burst.samples())

    def carry(
        self, link: Link, payloads: Sequence[bytes], ebn0_db: float | None, seed: int, soft: bool
    ) -> tuple[list[Frame], list[Ints] | None]:
        """The frames that arrive for these payloads and, if `soft`, their equalized samples."""
        received = self._exchange(noisy_samples(link, payloads, ebn0_db, seed))
        receiver = SoftReceiver(link) if soft else Receiver(link)
        frames = receiver.push(received) + receiver.flush()
        return frames, list(getattr(receiver, "equalized", ())) or None

    def _exchange(self, samples: Ints) -> Ints:
        """Nothing is computed while the radios run, so the host need not keep up with them."""
        stream = np.concatenate(list(self.to_radio([samples])))
        with uhd_errors("stream"), self.listener.listening() as recording:
            self.sender.send_burst(stream)
            self.sender.await_burst_end(len(stream) / self.ends["tx"].plan.stream_hz)
        return np.concatenate(list(self.from_radio([recording.samples()])))

    def record(self, count: int) -> Ints:
        with uhd_errors("receive"), self.listener.listening() as recording:
            samples = recording.first(int(count * self.ends["rx"].ratio) + 1)
        return np.concatenate(list(self.from_radio([samples])))[:count]

    def to_radio(self, blocks: Iterable[Ints]) -> Iterator[Ints]:
        """One burst of the modem's samples, as the radio takes it."""
        end, count = self.ends["tx"], max(int(_GUARD_S * self.sample_rate), _LEAST_GUARD_SAMPLES)
        guard = [np.zeros((count, 2), np.int64)]
        return conversion.up(chain(guard, blocks, guard), end.ratio, end.shift)

    def from_radio(self, blocks: Iterable[Ints]) -> Iterator[Ints]:
        return conversion.down(blocks, self.ends["rx"].ratio, self.ends["rx"].shift)
