"""The modem's registers from the host, over any bus."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

from metamux_models.control.register_values import BUILT_NUMBERS, built_link, link_settings
from metamux_models.control.registers import (
    GROUPS,
    ID,
    LATER_REGISTERS,
    MAP_VERSION,
    MEASUREMENTS,
    REGISTERS,
    WORD_BITS,
    Access,
    Part,
)
from metamux_models.design import design
from metamux_models.errors import MetamuxError, SettingsError, require_range
from metamux_models.frame import FRAME_VERSION, Frame
from metamux_models.quality import Quality, quality
from metamux_models.settings import Link
from metamux_models.tables import FIRST_TABLES, Table
from metamux_models.tester.noise import noise_level

_POLL_SECONDS = 0.005


class Bus(Protocol):
    """32-bit words at byte addresses. A call moves several, so a slow link can overlap them."""

    def read(self, addresses: Sequence[int]) -> list[int]: ...

    def write(self, address: int, words: Sequence[int]) -> None: ...


@dataclass(frozen=True)
class WordBus:
    """A `Bus` from two functions that move one word each, such as UHD's peek32 and poke32."""

    read32: Callable[[int], int]
    write32: Callable[[int, int], object]

    def read(self, addresses: Sequence[int]) -> list[int]:
        return [self.read32(address) for address in addresses]

    def write(self, address: int, words: Sequence[int]) -> None:
        for word in words:
            self.write32(address, word)


class Driver:
    """A modem in an FPGA. Opening it checks its identity, and changes nothing.

    parts: what the image holds.
    link: the image's built parameters and, after `load`, the link that it carries.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        if (found := self["id"]) != ID:
            raise MetamuxError(
                f"the FPGA does not hold a metamux image: its ID is 0x{found:08X}, not 0x{ID:08X}"
            )
        for name, ours in (("map_version", MAP_VERSION), ("frame_version", FRAME_VERSION)):
            if (found := self[name]) != ours:
                raise MetamuxError(
                    f"the image's {name} is {found}, but this software's is {ours}: "
                    "build the image again"
                )
        first_numbers = (name for name in BUILT_NUMBERS if name not in LATER_REGISTERS)
        values, engines = self.read("parts", "decoder", *first_numbers), self._engines()
        self.parts = Part(values["parts"])
        self.link = built_link(values | {"engines": engines or 1})
        self._tables, absent = (tuple(Table), ()) if engines else (FIRST_TABLES, LATER_REGISTERS)
        present = (r for group in GROUPS if group.part in self.parts for r in group.registers)
        self._registers = [register for register in present if register.name not in absent]

    def _engines(self) -> int:
        """Zero for an image of release 0.1.0, whose bus gives an error or a zero here."""
        try:
            return self["engines"]
        except MetamuxError:
            return 0

    def __getitem__(self, name: str) -> int:
        return self.read(name)[name]

    def __setitem__(self, name: str, value: int) -> None:
        register = REGISTERS[name]
        self._bus.write(register.address, [require_range(name, value, 0, 2**register.bits - 1)])

    def read(self, *names: str) -> dict[str, int]:
        registers = [REGISTERS[name] for name in names]
        words = iter(self._bus.read([at for register in registers for at in register.addresses]))
        values = {}
        for register in registers:
            value = sum(next(words) << WORD_BITS * at for at in range(len(register.addresses)))
            is_negative = register.signed and value >> register.bits - 1
            values[register.name] = value - (1 << register.bits) if is_negative else value
        return values

    def fit(self, link: Link) -> Link:
        """`link` as this image would carry it.

        The decoder and particles must be the image's. Other built parameters are taken from the
        image, unless `link` asks for something that is neither the image's nor the default.
        """
        image = self.link
        if link.overlap > image.max_overlap:
            raise SettingsError(
                f"the image holds pulses of up to {image.max_overlap} chips, not {link.overlap}"
            )
        usual = Link(overlap=link.overlap, decoder=link.decoder, particles=link.particles)
        for name in ("decoder", *BUILT_NUMBERS):
            built, asked = getattr(image, name), getattr(link, name)
            is_open = name not in ("decoder", "particles") and asked == getattr(usual, name)
            if asked != built and not is_open:
                flag = "--" + name.replace("_", "-")
                raise SettingsError(f"the image was built with {flag} {built}, not {asked}")
        loaded = ("overlap", "pulse", "frame_bytes", "phase_noise")
        return replace(image, **{name: getattr(link, name) for name in loaded})

    def load(self, link: Link) -> Link:
        """Load the settings and tables of `fit(link)`, and return that. Stop any burst first."""
        link = self.fit(link)
        if link.phase_noise and Table.STURDY_LOOKAHEAD not in self._tables:
            raise MetamuxError("the image has no filter for a radio's phase noise: build it again")
        tables = design(link, modem=True).tables
        self.restart()
        for name, value in link_settings(link).items():
            if REGISTERS[name] in self._registers:
                self[name] = value
        for table in self._tables:
            entries = tables[table]
            self["table_select"] = table
            self._bus.write(REGISTERS["table_value"].address, (entries % 2**WORD_BITS).tolist())
            if (taken := self["table_index"]) != len(entries):
                raise MetamuxError(f"the image took {taken} of {len(entries)} {table.name} entries")
        self.restart()
        self.link = link
        return link

    def restart(self, parts: Part = Part.TRANSMITTER | Part.RECEIVER) -> None:
        """Reset one direction or both, with their counters. Settings and tables stay."""
        self["restart"] = (parts & ~Part.TESTER).value

    def set_tester(
        self,
        *,
        source: bool = False,
        checker: bool = False,
        loopback: bool = False,
        ebn0_db: float | None = None,
        seed: int = 0,
    ) -> None:
        """Set the switches and the noise, and restart. With no arguments the tester is off."""
        if Part.TESTER not in self.parts:
            raise MetamuxError("the image was built without the BER tester")
        self["noise_level"] = 0 if ebn0_db is None else noise_level(ebn0_db)
        self["seed"] = seed
        self["source_on"] = int(source)
        self["checker_on"] = int(checker)
        self["loopback"] = int(loopback)
        self.restart()

    def send(self, frames: int) -> None:
        """Start a burst, which ends by itself. 0 ends the one under way after its current frame."""
        self["send_frames"] = frames

    def wait(self, patience: float = 5) -> None:
        """Until the burst has ended. It is an error if no frame starts in `patience` seconds."""
        sent, deadline = -1, 0.0
        while self["busy"]:
            if time.monotonic() > deadline:
                self["capture"] = 1
                if sent == (sent := self["frames_sent"]):
                    raise MetamuxError(f"the modem has been stuck for {patience:g} s")
                deadline = time.monotonic() + patience
            time.sleep(_POLL_SECONDS)

    def capture(self) -> dict[str, int]:
        """All counters and measurements, from one clock cycle, by their registers' names."""
        self["capture"] = 1
        return self.read(*(r.name for r in self._registers if r.access is Access.CAPTURED))

    def quality(self, captured: dict[str, int]) -> Quality | None:
        """Of the latest frame in a `capture`, if there was one."""
        if not captured["frames_received"]:
            return None
        values: dict[str, Any] = {field.name: 0 for field in fields(Frame)}
        values.update({name: captured[name] for name in MEASUREMENTS})
        if Table.STURDY_LOOKAHEAD not in self._tables:
            values["error_energy"] &= ~1  # which would name the sturdy filter
        return quality(self.link, Frame(**values))
