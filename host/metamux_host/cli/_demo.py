"""The demonstration: a BER curve from the RTL, then a file through the whole RTL modem."""

import math
import multiprocessing
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from metamux_models.channels.cable import through_cable
from metamux_models.channels.radios import radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import Frame, require_modem
from metamux_models.quality import Quality, quality
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db
from metamux_sim.backend import prepare

from ..devices.backends import Backend
from ..harness import table
from ..harness.measure import measure_ber
from ..harness.plots import plot_ber
from ..lib.files import atomic_output
from ..lib.progress import progress

RTL_BITS = 1_000_000

_RTL_FRAME_ERRORS = 20
_MODEL_BITS_PER_RTL_BIT = 15
_RADIO = "x310"
_MARGIN_DB = 10  # over the floor; a frame in a thousand is still damaged, and is sent again
_TRIES = 3
_MODEM_BLOCKS = ("receiver", "transmitter")
_PUSH_SAMPLES = 1 << 14


def run_demo(link: Link, out: Path, file: Path | None = None, max_bits: int = RTL_BITS) -> None:
    """Print the tables, and write the results into `out`. By default the file is the plot."""
    require_modem(link)
    content = file.read_bytes() if file else b""
    if file and not content:
        raise SettingsError(f"{file} is empty, so there is nothing to send")
    print("Nothing here needs hardware: the Verilog runs in Verilator. Builds are cached.\n")
    with progress("compiling the modulator (the first time, Yosys too)"):
        prepare(link, "modulator")
    # The whole modem compiles on a second core while the first measures.
    builder = multiprocessing.Process(target=_prepare_quietly, args=[link], daemon=True)
    builder.start()
    with progress("compiling the decoder"):
        prepare(link, "decoder")
    plot = _measure_curves(link, out, max_bits)
    with progress("compiling the transmitter and the receiver"):
        builder.join()
        prepare(link, *_MODEM_BLOCKS)
    _send_file(link, file or plot, content if file else plot.read_bytes(), out)


def _prepare_quietly(link: Link) -> None:
    with suppress(Exception, KeyboardInterrupt):  # the parent tries again, and reports
        prepare(link, *_MODEM_BLOCKS)


def _measure_curves(link: Link, out: Path, max_bits: int) -> Path:
    floor = math.ceil(floor_ebn0_db(link.taps))
    short = partial(
        measure_ber,
        link,
        ebn0_db=f"{floor - 1}:{floor + 1}",
        max_bits=max_bits,
        min_frame_errors=_RTL_FRAME_ERRORS,
        overwrite=True,
        progress=True,
    )
    rtl = short(backend="rtl", out=out / "rtl.json", on_point=table.print_point)
    model = short(backend="model")
    if [point.counts for point in rtl.points] != [point.counts for point in model.points]:
        raise MetamuxError("the RTL and the golden model counted different errors")
    print("\nThe golden model counts the same errors. It is faster, so it takes the curve on:\n")
    model = measure_ber(
        link,
        ebn0_db=f"{floor + 0.5}:{floor + 2}:0.5",
        max_bits=_MODEL_BITS_PER_RTL_BIT * max_bits,
        out=out / "model.json",
        overwrite=True,
        progress=True,
        on_point=table.print_point,
    )
    plot = out / "ber.png"
    plot_ber([rtl, model], out=plot, overwrite=True)
    print(f"{table.footing(model)}\nThe plot is {plot}\n")
    return plot


def _send_file(link: Link, file: Path, content: bytes, out: Path) -> None:
    size = link.frame_bytes
    payloads = [content[first : first + size] for first in range(0, len(content), size)]
    ebn0_db = math.ceil(floor_ebn0_db(link.taps)) + _MARGIN_DB
    print(
        f"Sending {file} through the whole RTL modem at K = {link.overlap}, over the model of two "
        f"{_RADIO} radios at 1 Mchip/s and {ebn0_db} dB:"
    )
    link = replace(link, phase_noise=radio_phase_noise(_RADIO))  # loaded into the same build
    rtl, rng = Backend("rtl", link), np.random.default_rng(1)
    cable = Channel("cable", radio=_RADIO)
    frames, faults = _carry(rtl, cable, payloads, ebn0_db, rng)
    for _ in range(_TRIES - 1):
        if missing := [number for number in range(len(payloads)) if number not in frames]:
            print(f"  {len(missing)} of the frames came damaged, and go again")
            again = _carry(rtl, cable, [payloads[number] for number in missing], ebn0_db, rng)[0]
            frames |= {missing[number]: frame for number, frame in again.items()}

    good = [frame for _, frame in sorted(frames.items())]
    received = b"".join(frame.payload for frame in good)
    if received != content:
        raise MetamuxError(f"only {len(good)} of the file's {len(payloads)} frames arrived intact")
    heard = Quality(*np.median([quality(link, frame) for frame in good], axis=0))
    print(f"  {'':<32}{'channel':>10}{'receiver':>10}")
    for name, true, measured, style in (
        ("carrier offset, cycles a chip", faults["carrier_offset"], heard.carrier_offset, ".5f"),
        ("level, dBFS", faults["level_dbfs"], heard.level_dbfs, ".1f"),
        ("Eb/N0, dB (all errors as noise)", ebn0_db, heard.ebn0_db, ".1f"),
    ):
        print(f"  {name:<32}{true:>10{style}}{measured:>10{style}}")
    copy = out / f"received{file.suffix}"
    with atomic_output(copy, overwrite=True) as draft:
        draft.write_bytes(received)
    print(f"All {len(content):,} bytes arrived intact, in {len(good)} frames: {copy}")


def _carry(
    rtl: Backend, channel: Channel, payloads: list[bytes], ebn0_db: float, rng: np.random.Generator
) -> tuple[dict[int, Frame], dict[str, float]]:
    """A burst's intact frames by their numbers, and the faults that it met."""
    with progress("transmitting"):
        sent = rtl.transmit(payloads)
    reception = through_cable(channel, sent, ebn0_db, rng)
    receiver, samples = rtl.receiver(), reception.samples
    frames: list[Frame] = []
    with progress("receiving", len(samples)) as report:
        for first in range(0, len(samples), _PUSH_SAMPLES):
            frames += receiver.push(samples[first : first + _PUSH_SAMPLES])
            report(first + _PUSH_SAMPLES, f"{len(frames)} of {len(payloads)} frames")
        frames += receiver.flush()
    return {frame.sequence: frame for frame in frames if frame.crc_ok}, reception.faults
