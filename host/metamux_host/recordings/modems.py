"""Which modem a signal needs: as the user says, as the metadata says, or as it turns out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from metamux_models.coding.recognizer import recognize
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from .framing import Framing, framing
from .metadata import LINK_FIELDS
from .source import Source

_ON_THE_AIR = ("overlap", "pulse", "frame_bytes")


@dataclass(frozen=True)
class Modems:
    """The user's choices. Whatever is None is open."""

    link: Link | Mapping[str, Any] | None = None
    fec: str | None = None
    ldpc_frame: str | None = None
    ldpc_rate: str | None = None

    def expected(self, source: Source) -> Framing:
        link = self.link if isinstance(self.link, Link) else _stored_link(source, self.link or {})
        fec = self.fec or str(source.fields.get("fec", "none"))
        stored = source.fields if fec == "ldpc" else {}
        frame = self.ldpc_frame or stored.get("ldpc_frame")
        rate = self.ldpc_rate or stored.get("ldpc_rate")
        return framing(link, fec, str(frame) if frame else None, str(rate) if rate else None)

    def recognized(self, expected: Framing, rails: Ints) -> Iterator[Framing]:
        """The code that these samples carry, unless it is the expected one."""
        if self.fec != "none":
            found = recognize(expected.link, rails, self.ldpc_frame, self.ldpc_rate)
            if found and found.fields != expected.fields:
                yield found


def _stored_link(source: Source, changes: Mapping[str, Any]) -> Link:
    stored = source.fields.get("link", {})
    # The stored receiver's sizes need not suit a changed link, so they go back to their defaults.
    kept = _ON_THE_AIR if changes else LINK_FIELDS
    settings = {name: stored[name] for name in kept if name in stored}
    try:
        return Link(**settings | dict(changes))
    except SettingsError as error:
        if changes:
            raise
        raise MetamuxError(f"{source.name} has an impossible link: {error}") from None
