"""From one radio's DUC, over the cable, to the end of a radio's DDC."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.signal import lfilter

from metamux_models.channels.cable import Cable
from metamux_models.channels.resampler import Resampler
from metamux_models.design import MODEM_RMS
from metamux_models.lib.arrays import Complexes, Ints, to_complex, to_rails

from .radio import Radio

# The cable's level, Eb/N0 and back-off hold at this transmit gain, and a receive gain of 0.
USUAL_TX_GAIN_DB = 10.0
# At those gains: what the receiver's own noise leaves, and how far the amplifier is from 1 dB
# compression. Both are assumed. The leak is an X310's.
_OWN_EBN0_DB = 75.0
_BACKOFF_DB = 80.0
_LEAK_DBC = -40.0
_DC_FILTER_POLE = 2.0**-20  # for each cycle of the radio's clock


class Oscillator:
    def __init__(self) -> None:
        self._turns = 0.0

    def run(self, count: int, frequency: float) -> Complexes:
        turns = self._turns + frequency * np.arange(count)
        self._turns = (self._turns + frequency * count) % 1
        return np.exp(2j * np.pi * turns)


class Path:
    """`cable_at` gives the cable for a chip rate, which is half of the receiver's sample rate."""

    def __init__(
        self,
        sender: Radio,
        listener: Radio,
        cable_at: Callable[[float], Cable],
        attenuation_db: float = 0.0,
    ) -> None:
        self._sender, self._listener, self._attenuation_db = sender, listener, attenuation_db
        self._carrier, self._leak, self._receivers_lo = Oscillator(), Oscillator(), Oscillator()
        self._resampler = cache(lambda step: Resampler(0, step))
        self._dc_state = np.zeros(1, np.complex128)

        @cache
        def cable(chip_rate_hz: float) -> tuple[Cable, float, dict[str, float]]:
            new = cable_at(chip_rate_hz)
            return new, new.ebn0_db, dict(new.faults)

        self._cable = cable
        self.idle(1024)  # compiles now, and not while UHD waits for an answer

    def carry(self, samples: Ints) -> Ints:
        """What the listener's DDC gives while the sender's takes `samples`."""
        sent = to_complex(self._sender.duc.filter(to_complex(samples)))
        if not self._listener.is_listening:
            return np.zeros((0, 2), np.int64)
        sent_at, sent_rate = self._sender.transmit_tuning
        heard_at, rate = self._listener.receive_tuning
        wider = max(sent_rate, rate)
        offset = (sent_at - heard_at) / wider
        if sent_rate < rate:
            sent = self._resampler(sent_rate / rate).push(sent)
        sent = sent * self._carrier.run(len(sent), offset) * (abs(offset) < 0.5)
        if sent_rate > rate:
            sent = self._resampler(sent_rate / rate).push(sent)
        lo = (self._sender.front_end.lo_hz["TX"] - heard_at) / rate
        leak = np.sqrt(2) * MODEM_RMS * 10 ** (_LEAK_DBC / 20) * self._passed(lo)
        return self._receive(sent + leak * self._leak.run(len(sent), lo))

    def idle(self, count: int) -> Ints:
        """What it gives while the transmitter is off."""
        return self._receive(np.zeros(count, np.complex128))

    def _passed(self, frequency: float) -> float:
        """What the DDC leaves of a tone, which then folds into the band."""
        ddc = self._listener.ddc
        return ddc.response(frequency) if abs(frequency) < ddc.ratio / 2 else 0.0

    def _receive(self, signal: Complexes) -> Ints:
        heard_at, rate = self._listener.receive_tuning
        cable, ebn0_db, faults = self._cable(rate / 2)
        drive = self._sender.gain_db("TX") - USUAL_TX_GAIN_DB
        arriving = drive - self._attenuation_db
        cable.faults["level_dbfs"] = faults["level_dbfs"] + arriving + self._listener.gain_db("RX")
        cable.faults["backoff_db"] = faults.get("backoff_db", _BACKOFF_DB) - drive
        noise = 10 ** (-ebn0_db / 10) + 10 ** (-(_OWN_EBN0_DB + arriving) / 10)
        cable.ebn0_db = -10 * np.log10(noise)
        received = to_complex(cable.push(to_rails(signal)))

        front_end, ddc = self._listener.front_end, self._listener.ddc
        lo = (front_end.lo_hz["RX"] - heard_at) / rate
        if front_end.removes_dc and abs(lo) < 0.5 and len(received):
            turns, pole = self._receivers_lo.run(len(received), lo), ddc.ratio * _DC_FILTER_POLE
            dc, self._dc_state = lfilter([pole], [1, pole - 1], received / turns, zi=self._dc_state)
            received = received - dc * turns
        return ddc.filter(received)
