"""The blocks that users take into their own designs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from amaranth.lib import wiring

from metamux_models.control.register_values import link_settings
from metamux_models.control.registers import Part
from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import Ints
from metamux_models.lib.fixed import wrap
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..decode.decoder import Decoder
from ..modem import Modem
from ..receiver import Receiver
from ..transmit.modulator import Modulator
from ..transmit.transmitter import Transmitter


@dataclass(frozen=True)
class Block:
    """parts: of the whole modem, if the block belongs to it. An export then has registers too."""

    build: Callable[[Link], wiring.Component]
    tables: tuple[Table, ...] = ()
    inputs: tuple[str, ...] = ()
    parts: Part | None = None

    @property
    def is_modem(self) -> bool:
        return self.parts is not None

    def input_values(self, link: Link) -> dict[str, int]:
        """The values of those plain inputs that follow from `link`."""
        values = link_settings(link) if self.is_modem else {"overlap": link.overlap}
        return {name: values[name] for name in self.inputs}

    def tap_writes(self, link: Link) -> dict[str, Ints]:
        """The payloads of the stream `taps` that load `link`'s pulse."""
        loaded = design(link, self.is_modem).tables
        tables = {table: values for table, values in loaded.items() if table in self.tables}
        return {
            "table": np.repeat(list(tables), [len(values) for values in tables.values()]),
            "index": np.concatenate([np.arange(len(values)) for values in tables.values()]),
            "value": wrap(np.concatenate(list(tables.values())), link.tap_bits),
        }


BLOCKS = {
    "modulator": Block(Modulator, (Table.PULSE,), ("overlap",)),
    "decoder": Block(Decoder, (Table.LOOKAHEAD, Table.FEEDBACK), ("overlap",)),
    "transmitter": Block(Transmitter, (Table.PULSE,), ("overlap", "frame_bytes"), Part.TRANSMITTER),
    "receiver": Block(
        Receiver,
        tuple(table for table in Table if table != Table.PULSE),
        (
            "overlap",
            "frame_bytes",
            "tracking_shift",
            "sturdy_tracking_shift",
            "timing_gain",
            "sturdy_timing_gain",
        ),
        Part.RECEIVER,
    ),
    "modem": Block(Modem, parts=Part.ALL),
}


def checked_blocks(names: Iterable[str] | None, known: list[str]) -> list[str]:
    chosen = [names] if isinstance(names, str) else list(dict.fromkeys(names or known))
    for name in chosen:
        if name not in known:
            raise SettingsError(f"blocks must be of {', '.join(known)}, not {name!r}")
    return chosen


def chosen_blocks(link: Link, names: Iterable[str] | None, known: list[str]) -> list[str]:
    """`names`, checked. If there are none, all that are `known` and can carry `link`."""
    chosen = checked_blocks(names, known)
    design(link)
    bare = [name for name in chosen if name not in BLOCKS or not BLOCKS[name].is_modem]
    try:
        if bare != chosen:
            design(link, modem=True)
    except SettingsError:
        if names:
            raise
        return bare
    return chosen
