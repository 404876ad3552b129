"""The transmitter and the receiver: PDUs on one side, and two samples a chip on the other."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from metamux_models.channels.radios import CHIP_RATE_HZ, radio_phase_noise
from metamux_models.frame import require_modem
from metamux_models.lib.arrays import Ints
from metamux_models.receiver import Receiver as ModelReceiver
from metamux_models.settings import Link

from ..oscillators import read_radio
from ..taps import read_pulse
from .packets import Joiner, frame_metadata, packet_samples

_FULL_SCALE = 1 << 15
_LEAD_IN = 256  # the receiver ignores a frame whose guard began before the stream did
# Around a burst, for the radio's switches and for every filter on the way to the receiver.
_SILENCE = np.zeros((1024, 2), np.int64)
_PDUS, _FRAMES = pmt.intern("pdus"), pmt.intern("frames")


def _link(settings: dict[str, Any]) -> Link:
    if isinstance(pulse := settings.get("pulse"), str):
        settings = settings | {"pulse": read_pulse(pulse)}
    require_modem(link := Link(**settings))
    return link


class Transmitter(gr.sync_block):
    """Each PDU becomes a burst, tagged `tx_sob` and `tx_eob`. Between bursts there is no output.

    `settings` are those of `Link`. `pulse` may name a file of taps.
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__(name="metamux_transmitter", in_sig=None, out_sig=[np.complex64])
        self.link = _link(settings)
        self._waiting: deque[bytes] = deque()
        self._blocks: Iterator[Ints] = iter(())
        self._samples = np.zeros(0, np.complex64)
        self._following: Ints | None = None
        next(packet_samples(self.link, b""))  # compiles now, and not within a burst
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self.take)

    def take(self, pdu: Any) -> None:
        if pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu)):
            self._waiting.append(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
        else:
            gr.logger(self.alias()).error("dropped a message that is not a PDU of bytes")

    def work(self, input_items: Any, output_items: Any) -> int:
        if not len(self._samples):
            if self._following is None:
                if not self._waiting:
                    return 0
                frames = packet_samples(self.link, self._waiting.popleft())
                self._following, self._blocks = _SILENCE, chain(frames, [_SILENCE])
                self._tag("tx_sob", 0)
            rails = (self._following / _FULL_SCALE).astype(np.float32, order="C")
            self._samples, self._following = (
                rails.view(np.complex64)[:, 0],
                next(self._blocks, None),
            )
        count = min(len(output_items[0]), len(self._samples))
        output_items[0][:count], self._samples = np.split(self._samples, [count])
        if not len(self._samples) and self._following is None:
            self._tag("tx_eob", count - 1)
        return count

    def _tag(self, key: str, place: int) -> None:
        self.add_item_tag(0, self.nitems_written(0) + place, pmt.intern(key), pmt.PMT_T)


class Receiver(gr.sync_block):
    """Gives a PDU on `pdus` for each packet, and a dictionary on `frames` for each frame.

    radio: the name or the phase-noise table of the radios, at `chip_rate_hz`; "" is a quiet one.
    keep_damaged: pass on damaged packets too, with `crc_ok` false in their metadata.
    `settings` are those of `Link`.
    """

    def __init__(
        self,
        *,
        radio: str = "",
        chip_rate_hz: float = CHIP_RATE_HZ,
        keep_damaged: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(name="metamux_receiver", in_sig=[np.complex64], out_sig=None)
        if radio:
            table = read_radio(radio, gr.logger(self.alias()).info)
            settings["phase_noise"] = radio_phase_noise(table, chip_rate_hz)
        self.link, self._keeps_damaged = _link(settings), keep_damaged
        warming = ModelReceiver(self.link)  # compiles now, or the radio would overflow
        warming.push(np.concatenate([_SILENCE, *packet_samples(self.link, b""), _SILENCE]))
        self._receiver, self._joiner = ModelReceiver(self.link), Joiner(self.link)
        self._receiver.push(_SILENCE[:_LEAD_IN])
        for port in (_PDUS, _FRAMES):
            self.message_port_register_out(port)

    def work(self, input_items: Any, output_items: Any) -> int:
        rails = np.nan_to_num(input_items[0].view(np.float32).reshape(-1, 2))
        samples = np.rint(np.clip(rails, -1, 1 - 1 / _FULL_SCALE) * _FULL_SCALE).astype(np.int64)
        for frame in self._receiver.push(samples):
            self.message_port_pub(_FRAMES, _dictionary(frame_metadata(self.link, frame)))
            for payload, metadata in self._joiner.push(frame):
                if metadata["crc_ok"] or self._keeps_damaged:
                    vector = pmt.init_u8vector(len(payload), list(payload))
                    self.message_port_pub(_PDUS, pmt.cons(_dictionary(metadata), vector))
        return len(samples)


def _dictionary(metadata: dict[str, Any]) -> Any:
    values = {name: np.asarray(value).item() for name, value in metadata.items()}
    return pmt.to_pmt(values | {"start": values["start"] - _LEAD_IN})
