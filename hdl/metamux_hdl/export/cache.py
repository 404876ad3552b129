"""Build products, kept by the content that they were made from."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from metamux_models.errors import MetamuxError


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
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.is_dir():
                with tempfile.TemporaryDirectory(dir=folder.parent, suffix=".partial") as scratch:
                    draft = Path(scratch, "draft")
                    draft.mkdir()
                    make(draft)
                    draft.rename(folder)
    except OSError as error:
        raise MetamuxError(
            f"cannot build in {cache_root()}: {error.strerror}; METAMUX_CACHE names another folder"
        ) from error
    return folder
