"""What the registers hold for a link."""

from collections.abc import Mapping
from typing import Any

from ..design import design
from ..frame import FRAME_VERSION, air_chips
from ..settings import DECODERS, Link
from .registers import ID, MAP_VERSION, Part

# The fields of a Link that a build fixes, besides its decoder.
BUILT_NUMBERS = (
    "max_overlap",
    "particles",
    "lanes",
    "lookahead",
    "sample_bits",
    "tap_bits",
    "engines",
)


def identity(link: Link, parts: Part) -> dict[str, int]:
    return {
        "id": ID,
        "map_version": MAP_VERSION,
        "frame_version": FRAME_VERSION,
        "parts": parts.value,
        "decoder": DECODERS.index(link.decoder),
        **{name: getattr(link, name) for name in BUILT_NUMBERS},
    }


def built_link(values: Mapping[str, int]) -> Link:
    """The inverse of `identity`. What can change at run time is left at its default."""
    numbers: dict[str, Any] = {name: values[name] for name in BUILT_NUMBERS}
    return Link(overlap=values["max_overlap"], decoder=DECODERS[values["decoder"]], **numbers)


def link_settings(link: Link) -> dict[str, int]:
    """The settings that go with the tables of `design(link, modem=True)`."""
    return {
        "overlap": link.overlap,
        "frame_bytes": link.frame_bytes,
        "frame_samples": 2 * air_chips(link),
        **loop_settings(link),
    }


def loop_settings(link: Link) -> dict[str, int]:
    """The gains of the receiver's loops, behind each of its filters."""
    keen, sturdy = design(link, modem=True).filters
    return {
        "tracking_shift": keen.tracking_shift,
        "sturdy_tracking_shift": sturdy.tracking_shift,
        "timing_gain": keen.timing_gain,
        "sturdy_timing_gain": sturdy.timing_gain,
    }
