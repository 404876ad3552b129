"""Build products, kept by the content that they were made from."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from metamux_models.errors import MetamuxError, SettingsError

DEFAULT_LIMIT_MB = 2000

# Whoever asked for a product this recently may still be reading it.
_IN_USE_SECONDS = 3600
# METAMUX_CACHE may name a folder that holds other things too.
_OURS = re.compile(r"[0-9a-f]{24}(\.\w+\.partial)?")


def cache_root() -> Path:
    if chosen := os.environ.get("METAMUX_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "metamux"


def cached(kind: str, content: Iterable[str], make: Callable[[Path], object]) -> Path:
    """The folder that `make` fills from `content`, made once however many processes ask.

    A folder gets its name only when it is complete, so a killed build leaves nothing to trust.
    """
    digest = hashlib.sha256("\0".join(content).encode()).hexdigest()[:24]
    folder = cache_root() / kind / digest
    limit = _limit_bytes()
    if folder.is_dir():
        with suppress(OSError):  # a read-only cache still serves
            os.utime(folder)
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not folder.is_dir():
                with _scratch(folder) as scratch:
                    draft = Path(scratch, "draft")
                    draft.mkdir()
                    make(draft)
                    os.utime(draft)
                    draft.rename(folder)
        _trim(limit)
    except OSError as error:
        raise MetamuxError(
            f"cannot build in {cache_root()}: {error.strerror}; METAMUX_CACHE names another folder"
        ) from error
    return folder


def _scratch(folder: Path) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(".partial", f"{folder.name}.", folder.parent)


def _limit_bytes() -> float:
    text = os.environ.get("METAMUX_CACHE_MB") or DEFAULT_LIMIT_MB
    with suppress(ValueError):
        if float(text) >= 0:
            return 1e6 * float(text)
    raise SettingsError(f"METAMUX_CACHE_MB must be a number of megabytes, not {text!r}")


def _trim(limit: float) -> None:
    """Delete what has gone unused the longest, until the cache fits."""
    entries = []
    for folder in cache_root().glob("*/*"):
        if _OURS.fullmatch(folder.name):
            with suppress(OSError):  # another process may be trimming too
                size = sum(path.lstat().st_size for path in folder.rglob("*"))
                entries.append((folder.stat().st_mtime, size, folder))
    excess = sum(size for _, size, _ in entries) - limit
    for _, size, folder in sorted(entries):
        if excess <= 0:
            return
        lock = folder.with_name(folder.name[:24] + ".lock")
        with suppress(OSError), FileLock(lock, timeout=0):  # its timeout is an OSError
            if folder.stat().st_mtime < time.time() - _IN_USE_SECONDS:
                with _scratch(lock.with_suffix("")) as scratch:
                    folder.rename(Path(scratch, "old"))  # so that no half of it is trusted
                excess -= size
