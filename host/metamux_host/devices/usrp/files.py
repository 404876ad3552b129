"""`metamux tx` and `metamux rx` on a radio. Each sets up its own end, and hears nothing back."""

import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from metamux_models.errors import MetamuxError, SettingsError, require_range
from metamux_models.frame import Frame
from metamux_models.lib.arrays import to_complex
from metamux_models.transmit.transmitter import transmit

from ...recordings.framing import Framing
from ...recordings.source import Source
from .binding import uhd_errors
from .fpga import FpgaModem
from .presence import Patience, signal_blocks, watch_for_frames
from .reception import Say, decoded
from .settings import Radios, require_choice
from .stock import HostModem
from .streams import disturbances, to_items

AirFrame = tuple[bytes, int, bool, int]  # payload, sequence, last, tag

_to_stderr = partial(print, file=sys.stderr, flush=True)
_MOST_REPEATS = 1_000_000
_PAUSE_S = 0.1  # between repeats


def send(
    framing: Framing,
    frames: Iterable[AirFrame],
    /,
    *,
    modem: str = "fpga",
    repeat: int = 1,
    say: Say = _to_stderr,
    **options: Any,
) -> str:
    """Send the frames as one burst, `repeat` times over. `options` are those of `Radios`.

    All are made first, so that nothing has to keep up with the radio. Returns a line to print.
    """
    radios = Radios.of(**options)
    radios.require_transmit_settings()
    repeat = require_range("repeat", repeat, 1, _MOST_REPEATS)
    in_fpga = require_choice("modem", modem) == "fpga"
    with (_from_fpga if in_fpga else _from_host)(framing, frames, radios) as (device, send_once):
        for note in device.ends["tx"].notes:
            say(f"Note: {note}")
        disturbed = []
        for number in range(repeat):
            time.sleep(_PAUSE_S if number else 0)
            device.events.clear()
            with uhd_errors("transmit"):
                send_once()
            disturbed += [found] if (found := disturbances(device.events)) else []
    if len(disturbed) == repeat:
        raise MetamuxError(
            f"the stream had {disturbed[0]}, so frames were lost: send again, or at a lower "
            "--chip-rate-hz"
        )
    times = f" {repeat} times" if repeat > 1 else ""
    losses = f"; {len(disturbed)} had {disturbed[0]}" if disturbed else ""
    return f"Sent{times} {_place(device, 'tx')}{losses}"


@contextmanager
def listen(
    framing: Framing,
    /,
    *,
    modem: str = "fpga",
    timeout_s: float | None = None,
    say: Say = _to_stderr,
    **options: Any,
) -> Iterator[Source | Iterator[Frame]]:
    """The radio's samples or, from the FPGA, a frame for each of the file's pieces.

    They end after `timeout_s` without a signal. By default they wait for its start for ever.
    """
    radios = Radios.of(**options)
    if timeout_s is not None and not 0 < timeout_s < math.inf:
        raise SettingsError(f"timeout_s must be above 0, not {timeout_s:g}")
    device: FpgaModem | HostModem
    if require_choice("modem", modem) == "fpga":
        radios.require_settings(["rx"])
        device = FpgaModem(radios, ["rx"])
        device.tune(monitor=False)
        device.load(framing.link)
    else:
        device = HostModem(radios, ["rx"])
    for note in device.ends["rx"].notes:
        say(f"Note: {note}")

    def started() -> Patience:
        say(f"Listening {_place(device, 'rx')}")
        return Patience(timeout_s)

    try:
        with uhd_errors("receive"):
            if isinstance(device, FpgaModem):
                with closing(decoded(device, framing, started, say)) as frames:
                    yield frames
            else:
                with device.listener.listening() as recording:
                    patience = started()
                    blocks = device.from_radio(signal_blocks(recording, patience))
                    blocks = watch_for_frames(blocks, framing.link, patience)
                    yield Source(radios.args, map(to_complex, blocks), device.sample_rate)
    finally:
        if found := disturbances(device.events):
            say(f"Note: the stream had {found}")


@contextmanager
def _from_host(
    framing: Framing, frames: Iterable[AirFrame], radios: Radios
) -> Iterator[tuple[HostModem, Callable[[], None]]]:
    device = HostModem(radios, ["tx"])
    with tempfile.TemporaryFile() as spool:
        for block in device.to_radio(transmit(framing.link, *frame) for frame in frames):
            spool.write(to_items(block).tobytes())
        spool.flush()
        items = np.memmap(spool, np.uint32, "r")

        def send_once() -> None:
            device.sender.send_items(items)
            device.sender.await_burst_end(len(items) / device.ends["tx"].plan.stream_hz)

        yield device, send_once


@contextmanager
def _from_fpga(
    framing: Framing, frames: Iterable[AirFrame], radios: Radios
) -> Iterator[tuple[FpgaModem, Callable[[], None]]]:
    payload = b"".join(frame[0] for frame in frames)
    if not payload:
        raise MetamuxError("the file is empty, and the FPGA sends no frame without a byte")
    device = FpgaModem(radios, ["tx"])
    device.tune(monitor=False)
    device.load(framing.link)

    def send_once() -> None:
        device.transmitter.set_tester()  # off, and frames are numbered from 0
        device.send_payload(payload)

    yield device, send_once


def _place(device: FpgaModem | HostModem, direction: str) -> str:
    end = device.ends[direction]
    chip_rate = end.plan.modem_hz / 2e6
    return f"on {end.antenna} at {end.frequency_hz / 1e6:.10g} MHz and {chip_rate:.7g} Mchip/s"
