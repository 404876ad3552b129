"""What SigMF metadata says, from us or from any other tool.

The sigmf library writes it. Its reader is not used: it holds a compressed archive in memory, and
refuses a whole recording for a flaw in a field that we do not need.
"""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError, require_range

from .storage import Stored

EXTENSION = "metamux"
EXTENSION_VERSION = "1.0.0"
# The keys of metamux:link. The rest of a link describes one receiver's radio or speed.
LINK_FIELDS = (
    *("overlap", "pulse", "decoder", "particles", "lookahead", "frame_bytes"),
    *("max_overlap", "lanes", "sample_bits", "tap_bits"),
)
MAX_METADATA_BYTES = 32 << 20
_LARGEST = 2**63 - 1
_DATATYPE = re.compile(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?")


@dataclass(frozen=True)
class Metadata:
    """ours: the global fields of our extension, without its prefix.
    headers: for each capture that has one, its first sample and the bytes of header before it.
    dataset: the name of the samples' file, if it is not the usual one.
    """

    datatype: str
    sample_rate_hz: float | None = None
    channels: int = 1
    sha512: str | None = None
    dataset: str | None = None
    headers: tuple[tuple[int, int], ...] = ()
    trailing_bytes: int = 0
    ours: dict[str, Any] = field(default_factory=dict)


def read_metadata(stored: Stored) -> Metadata:
    with stored.open() as (file, size):
        if size > MAX_METADATA_BYTES:
            raise MetamuxError(f"{stored} is over the {MAX_METADATA_BYTES >> 20} MiB of metadata")
        raw = file.read()
    try:
        # Only free text can be in a legacy code page, and we need none of it.
        document = json.loads(raw.decode(json.detect_encoding(raw), "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise MetamuxError(f"{stored} is truncated or is not JSON: {error}") from None
    try:
        return _interpret(document)
    except SettingsError as error:
        raise MetamuxError(f"{stored}: {error}") from None


def complex_datatype(name: object) -> str:
    datatype = str(name).strip().lower()
    if not _DATATYPE.fullmatch(datatype):
        raise SettingsError(f"{name!r} is not a SigMF datatype, such as ci16_le or cf32_le")
    if datatype.startswith("r"):
        raise SettingsError(f"the samples are real-valued ({name}), and the modem needs I and Q")
    return datatype


def rate(name: str, value: object) -> float:
    """A rate in Hz. Some tools write it as text."""
    try:
        hertz = float(value) if isinstance(value, str | int | float) else math.nan
    except (ValueError, OverflowError):
        hertz = math.nan
    if isinstance(value, bool) or not 0 < hertz <= 1e12:
        raise SettingsError(f"{name} must be above 0 and at most 1e12 Hz, not {value!r}")
    return hertz


def _interpret(document: object) -> Metadata:
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise SettingsError('SigMF metadata must have a "global" object')
    fields = {key: value for key, value in document["global"].items() if value is not None}
    if "core:datatype" not in fields:
        raise SettingsError("core:datatype is missing")
    if fields.get("core:metadata_only"):
        raise SettingsError("this is metadata only, with no samples")
    dataset = fields.get("core:dataset")
    if dataset is not None and not re.fullmatch(r"[^/\\\0]*[^/\\\0.]", str(dataset)):
        raise SettingsError(f"core:dataset must name a file in the same folder, not {dataset!r}")

    offset = _whole(fields, "core:offset")
    headers = [
        (max(_whole(capture, "core:sample_start") - offset, 0), size)
        for capture in _objects(document, "captures")
        if (size := _whole(capture, "core:header_bytes"))
    ]
    hertz = fields.get("core:sample_rate")
    return Metadata(
        datatype=complex_datatype(fields["core:datatype"]),
        sample_rate_hz=None if hertz is None else rate("core:sample_rate", hertz),
        channels=require_range("core:num_channels", _whole(fields, "core:num_channels", 1), 1, 64),
        sha512=str(fields.get("core:sha512", "")).strip().lower() or None,
        dataset=None if dataset is None else str(dataset),
        headers=tuple(sorted(headers)),
        trailing_bytes=_whole(fields, "core:trailing_bytes"),
        ours=_our_fields(fields),
    )


def _our_fields(fields: dict[str, Any]) -> dict[str, Any]:
    for extension in _objects(fields, "core:extensions"):
        version = str(extension.get("version", EXTENSION_VERSION))
        if extension.get("name") == EXTENSION and not version.startswith(EXTENSION_VERSION[:2]):
            raise SettingsError(
                f"its format is {version}, and this metamux reads {EXTENSION_VERSION}"
            )
    prefix = f"{EXTENSION}:"
    ours = {key[len(prefix) :]: value for key, value in fields.items() if key.startswith(prefix)}
    if not isinstance(ours.setdefault("link", {}), dict):
        raise SettingsError(f"{prefix}link must be an object")
    ours["link"] = {name: _as_int(value) for name, value in ours["link"].items()}
    if "chip_rate_hz" in ours:
        ours["chip_rate_hz"] = rate(f"{prefix}chip_rate_hz", ours["chip_rate_hz"])
    for name in ("file_bytes", "first_sequence"):
        if name in ours:
            ours[name] = _whole(fields, prefix + name)
    return ours


def _objects(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """A list of objects. MATLAB writes a list of one as the object alone."""
    value = parent.get(key)
    return [x for x in (value if isinstance(value, list) else [value]) if isinstance(x, dict)]


def _whole(parent: dict[str, Any], key: str, default: int = 0) -> int:
    value = _as_int(parent.get(key))
    return default if value is None else require_range(key, value, 0, _LARGEST)


def _as_int(value: object) -> object:
    """Some tools write 16 as 16.0 or as "16". Anything else stays as it is."""
    if isinstance(value, str) and re.fullmatch("[0-9]{1,19}", value):
        return int(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value
