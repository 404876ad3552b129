"""Any USRP with its stock image: the radio only carries samples."""

from collections import Counter

import numpy as np

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ...harness.counts import Counts
from .binding import load_uhd, uhd_errors
from .burst import Burst
from .settings import Radios
from .streams import Listener, Sender, sc16
from .tuning import Tunable, tune

# Silence within the burst, before and after the signal: switches and amplifiers settle, and the
# end of the signal has left the receiver's filters before that is stopped.
_GUARD_S = 0.005


class StockUsrp(Tunable):
    def __init__(self, args: str) -> None:
        with uhd_errors(f"open the USRP {args!r}"):
            self.radio = load_uhd().usrp.MultiUSRP(args)
        # Our block would take the samples for payload. Its NoC ID cannot be read from here.
        if self.radio.get_tree().exists("/blocks/0/Block#0"):
            raise MetamuxError(
                "modem host needs a stock image, and this one has a custom block: "
                "load the stock image or, if the block is ours, give --modem fpga"
            )

    def set_rate(self, direction: str, radios: Radios) -> float:
        set_rate = getattr(self.radio, f"set_{direction}_rate")
        if self.radio.get_mboard_name().startswith("B2"):  # these fit their clock to the rate
            set_rate(radios.wanted_sample_rate, 0)
        set_rate(radios.sample_rate(self.radio.get_master_clock_rate()), 0)
        return getattr(self.radio, f"get_{direction}_rate")(0)

    def set_frequency(self, direction: str, frequency: float, lo_offset: float) -> float:
        request = load_uhd().types.TuneRequest(frequency, lo_offset)
        getattr(self.radio, f"set_{direction}_freq")(request, 0)
        return getattr(self.radio, f"get_{direction}_freq")(0)

    def set_reference(self, reference: str) -> None:
        self.radio.set_clock_source(reference)

    def is_reference_locked(self) -> bool:
        return self.radio.get_mboard_sensor("ref_locked").to_bool()


class HostModem:
    """The golden model on the host, with the same interface as `FpgaModem`."""

    def __init__(self, radios: Radios) -> None:
        radios.require_transmit_settings()
        self.events: Counter[str] = Counter()
        self._devices = [StockUsrp(args) for args in radios.addresses]
        first, last = self._devices[0], self._devices[-1]
        with uhd_errors("set the radio up"):
            self.sample_rate = tune(first, last, radios)
            self._sender = Sender(first.radio.get_tx_stream(sc16()), self.events)
            streamer = last.radio.get_rx_stream(sc16())
            self.listener = Listener(streamer, streamer.issue_stream_cmd, self.events)

    def load(self, link: Link) -> Link:
        return link

    def run(self, burst: Burst) -> tuple[Counts, Ints]:
        """Nothing is computed while the radios run, so the host need not keep up with them."""
        guard = int(_GUARD_S * self.sample_rate)
        samples = np.pad(burst.samples(), ((guard, guard), (0, 0)))
        with uhd_errors("stream"), self.listener.listening() as recording:
            self._sender.send_burst(samples)
            self._sender.await_burst_end(len(samples) / self.sample_rate)
        received = recording.samples()
        return burst.score(burst.decode(received))[1], received
