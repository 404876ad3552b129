"""The blocks that users take into their own designs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from amaranth.lib import wiring

from metamux_models.arrays import Ints
from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.fixed import wrap
from metamux_models.register_values import link_settings
from metamux_models.settings import Link
from metamux_models.tables import Table

from .decode.decoder import Decoder
from .transmit.modulator import Modulator

# After its last tap, a block may need this long before it is fed or reset.
TABLE_SETTLING_CYCLES = 300


@dataclass(frozen=True)
class Block:
    build: Callable[[Link], wiring.Component]
    tables: tuple[Table, ...]
    inputs: tuple[str, ...] = ("overlap",)
    is_modem: bool = False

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
    "modulator": Block(Modulator, (Table.PULSE,)),
    "decoder": Block(Decoder, (Table.LOOKAHEAD, Table.FEEDBACK)),
}


def chosen_blocks(link: Link, names: Iterable[str] | None) -> list[str]:
    """`names`, checked. If there are none, every block that can carry `link`."""
    design(link)
    if names is None:
        try:
            design(link, modem=True)
        except SettingsError:
            return [name for name, block in BLOCKS.items() if not block.is_modem]
    chosen = [names] if isinstance(names, str) else list(dict.fromkeys(names or BLOCKS))
    for name in chosen:
        if name not in BLOCKS:
            raise SettingsError(f"blocks must be of {', '.join(BLOCKS)}, not {name!r}")
        design(link, BLOCKS[name].is_modem)
    return chosen
