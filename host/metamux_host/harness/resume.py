"""Whether saved counts may be taken up again. A sweep and the paper's study both ask here."""

import platform
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError

# Raise one whenever that part would count differently. A file that does not name it had 1.
REVISIONS = {"receiver": "2", "code_decoder": "2"}

_COUNTS_DEPEND_ON = ("metamux", "numpy", "scipy")


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in (*_COUNTS_DEPEND_ON, "numba", "amaranth"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions | REVISIONS


def libraries(versions: Mapping[str, str]) -> dict[str, str | None]:
    """Those of `software_versions` that any count depends on."""
    return {name: versions.get(name) for name in _COUNTS_DEPEND_ON}


def revisions(versions: Mapping[str, str], *, modem: bool, coded: bool) -> dict[str, str]:
    """Those that a count depends on if it ran the whole modem, or the outer code."""
    used = {"receiver": modem, "code_decoder": coded}
    return {f"{name} revision": str(versions.get(name, 1)) for name in REVISIONS if used[name]}


def goes_on(path: Path, resume: bool, overwrite: bool) -> bool:
    """Whether to load the run in `path`. One that is there is never replaced unasked."""
    is_there = path.is_file() and path.stat().st_size > 0
    if is_there and not (resume or overwrite):
        raise MetamuxError(f"{path} already exists: give --resume or --overwrite")
    return is_there and resume


def require_same(
    path: Path, saved: Mapping[str, Any], asked: Mapping[str, Any], incidental: tuple[str, ...] = ()
) -> None:
    """Refuse to add counts to those of other settings or other software."""
    then, now = dict(_leaves(saved)), dict(_leaves(asked))
    for name in then | now:
        if name not in incidental and then.get(name) != now.get(name):
            advice = ": its counts would differ, so start a new file" if "revision" in name else ""
            raise SettingsError(
                f"cannot resume {path}: it was run with {name} {_short(then.get(name))}, "
                f"not {_short(now.get(name))}{advice}"
            )


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _leaves(value)
        else:
            yield "channel" if name == "kind" else name, value


def _short(value: object) -> str:
    return reprlib.repr(value) if isinstance(value, list) else str(value)[:60]
