"""Stimulus for each block, with the golden model's answer.

Each list ends with a case that loads another pulse, since a reset does not bring back the old one.
"""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from metamux_hdl.control.table_loader import TABLE_SETTLING_CYCLES
from metamux_hdl.export.blocks import BLOCKS
from metamux_models.channels.cable import through_cable
from metamux_models.channels.ideal import through_ideal
from metamux_models.channels.settings import Channel
from metamux_models.coding.soft import SoftReceiver
from metamux_models.decode.decoder import decode, frame_chips
from metamux_models.design import design
from metamux_models.lib.arrays import Bits, Ints
from metamux_models.lib.fixed import saturate
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db
from metamux_models.transmit.modulator import modulate
from metamux_models.transmit.transmitter import transmit

from .. import stimulus
from ..bench.runner import SCENARIOS, Case
from ..dut import Dut

# A whole frame takes cocotb seconds, so the modem's cases carry little and share the scenarios.
_MODEM_FRAME_BYTES = 24


def modulator_cases(link: Link, rng: Generator, dut: Dut) -> list[Case]:
    def case(name: str, link: Link, *frames: Bits, taps: Ints | None = None) -> Case:
        samples = stimulus.frames(*(modulate(link, chips, taps) for chips in frames))
        feed, inputs = {"chips": stimulus.chips(*frames)}, {"overlap": link.overlap}
        return Case(feed, {"samples": samples}, inputs, name=name)

    other = other_pulse(link)
    worst = np.stack([link.taps > 0, link.taps <= 0], axis=1)[::-1].astype(np.uint8)
    largest = np.full(link.max_overlap, -(1 << link.tap_bits - 1))
    overloaded = replace(link, pulse="rect", overlap=link.max_overlap)
    return [
        case("random", link, _chips(link, rng), _chips(link, rng)[:1], _chips(link, rng)),
        case("full_scale", link, worst, worst ^ np.uint8(1)),
        _loading(case("loaded_taps", other, _chips(link, rng)), other, "modulator"),
        replace(
            case("saturation", overloaded, _chips(link, rng), taps=largest),
            setup={"taps": BLOCKS["modulator"].tap_writes(link) | {"value": largest}},
        ),
    ]


def decoder_cases(link: Link, rng: Generator, dut: Dut) -> list[Case]:
    def case(name: str, link: Link, *frames: Ints, scenarios: Sequence[str] = SCENARIOS) -> Case:
        chips = stimulus.chips(*(decode(link, samples) for samples in frames))
        inputs = {"overlap": link.overlap, "frame_chips": frame_chips(link, len(frames[0]))}
        feed = {"samples": np.concatenate(frames)}
        return Case(
            feed, {"chips": chips}, inputs, name=name, scenarios=scenarios, patience=_patience(link)
        )

    def noisy(link: Link, margin_db: float) -> Ints:
        clean, ebn0_db = modulate(link, _chips(link, rng)), floor_ebn0_db(link.taps) + margin_db
        return through_ideal(Channel(), link, clean, ebn0_db, rng, rms=design(link).rms)

    other, shape, once = other_pulse(link), noisy(link, 0).shape, ("clean",)
    extremes = saturate(rng.choice([-1, 1], shape) << link.sample_bits, link.sample_bits)
    return [
        case("strong_noise", link, noisy(link, -8), noisy(link, -14)),
        case("light_noise", link, noisy(link, 6), scenarios=once),
        # In silence every hypothesis has an opposite that is exactly as likely.
        case("ties", link, np.zeros(shape, np.int64), rng.integers(-1, 2, shape), scenarios=once),
        case("full_scale", link, extremes, np.full(shape, extremes.min()), scenarios=once),
        case("one_chip", link, *(noisy(link, 0)[: link.overlap] for _ in range(3)), scenarios=once),
        _loading(
            case("loaded_taps", other, noisy(other, -6), scenarios=("clean", "reset")),
            other,
            "decoder",
        ),
    ]


def chain_cases(link: Link, rng: Generator, dut: Dut) -> list[Case]:
    def case(name: str, link: Link, *frames: Bits) -> Case:
        decided = stimulus.chips(*(decode(link, modulate(link, chips)) for chips in frames))
        inputs = {"overlap": link.overlap, "frame_chips": len(frames[0])}
        feed = {"chips": stimulus.chips(*frames)}
        return Case(feed, {"decided": decided}, inputs, name=name, patience=_patience(link))

    other = other_pulse(link)
    loaded = replace(case("loaded_taps", other, _chips(link, rng)), scenarios=("reset",))
    return [
        case("random", link, _chips(link, rng), _chips(link, rng)),
        _loading(loaded, other, "modulator", "decoder"),
    ]


def transmitter_cases(link: Link, rng: Generator, dut: Dut) -> list[Case]:
    def case(name: str, link: Link, lengths: list[int], *scenarios: str) -> Case:
        packets = [rng.bytes(length) for length in lengths]
        samples = stimulus.frames(*_on_air(link, packets))
        feed, inputs = (
            {"payload": stimulus.packets(*packets)},
            BLOCKS["transmitter"].input_values(link),
        )
        return Case(feed, {"samples": samples}, inputs, name=name, scenarios=scenarios)

    short = replace(link, frame_bytes=_MODEM_FRAME_BYTES)
    other = other_pulse(short)
    return [
        case("whole_frame", link, [link.frame_bytes], "clean"),
        case("packets", short, [short.frame_bytes + 5, 1], "gaps", "stalls"),
        _loading(case("loaded_taps", other, [7], "reset", "reset_stalled"), other, "transmitter"),
    ]


def receiver_cases(link: Link, rng: Generator, dut: Dut) -> list[Case]:
    def heard(link: Link, length: int, margin_db: float, **faults: Any) -> Ints:
        (sent,), ebn0_db = _on_air(link, [rng.bytes(length)]), floor_ebn0_db(link.taps) + margin_db
        return through_cable(Channel(kind="echo", **faults), sent, ebn0_db, rng).samples

    def case(name: str, link: Link, parts: list[Ints], *scenarios: str) -> Case:
        model = SoftReceiver(link) if "equalized" in dut.streams else Receiver(link)
        silence = np.zeros((dut.numbers["flush_samples"], 2), np.int64)
        samples = np.concatenate([*parts, silence])
        frames = model.push(samples)
        if not frames:
            raise ValueError(f"the model finds no frame in case {name!r}")
        rows = [asdict(frame) | {"delivered": len(frame.payload)} for frame in frames]
        expect = {
            "status": {key: [row[key] for row in rows] for key in rows[0] if key != "payload"},
            "payload": stimulus.packets(*(frame.payload for frame in frames)),
        }
        if isinstance(model, SoftReceiver):
            expect["equalized"] = stimulus.frames(*np.array(model.equalized, np.int64))
        inputs = BLOCKS["receiver"].input_values(link)
        return Case(
            {"samples": samples},
            expect,
            inputs,
            name=name,
            scenarios=scenarios,
            patience=_patience(link),
        )

    short = replace(link, frame_bytes=_MODEM_FRAME_BYTES)
    other = other_pulse(short)
    overloaded = saturate(8 * heard(short, 9, 10, level_dbfs=-12), 16)
    return [
        case("whole_frame", link, [heard(link, link.frame_bytes, 10)], "reset_stalled"),
        case("back_to_back", short, [heard(short, short.frame_bytes + 5, 10)], "clean"),
        case("noise_and_overload", short, [heard(short, 9, -6), overloaded], "stalls"),
        _loading(case("loaded_taps", other, [heard(other, 9, 10)], "reset"), other, "receiver"),
    ]


def other_pulse(link: Link) -> Link:
    """The same build with a shorter pulse, of odd length and lopsided, so that order matters."""
    overlap = (2 * link.max_overlap // 3 - 1) // 2 * 2 + 1
    return replace(link, overlap=max(overlap, 1), pulse=tuple(np.linspace(1, 0.4, max(overlap, 1))))


def _loading(case: Case, link: Link, *blocks: str) -> Case:
    writes = [BLOCKS[block].tap_writes(link) for block in blocks]
    taps = {name: np.concatenate([each[name] for each in writes]) for name in writes[0]}
    return replace(case, setup={"taps": taps}, linger=TABLE_SETTLING_CYCLES)


def _chips(link: Link, rng: Generator) -> Bits:
    """Enough to fill the pulse, and to decide some before the frame ends."""
    return rng.integers(0, 2, (link.decision_delay + 40, 2), np.uint8)


def _on_air(link: Link, packets: list[bytes]) -> list[Ints]:
    """The samples of each packet, whose frames are numbered on from those before."""
    sequence, size = itertools.count(), link.frame_bytes
    return [
        np.concatenate(
            [
                transmit(link, packet[at : at + size], next(sequence), at + size >= len(packet))
                for at in range(0, len(packet), size)
            ]
        )
        for packet in packets
    ]


def _patience(link: Link) -> int:
    """Cycles. A decoder takes and gives nothing while it works through its delay."""
    return 100_000 + (3 * link.lookahead + link.decision_delay) * (64 + 8 * link.particles)
