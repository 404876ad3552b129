"""Output files that appear whole or not at all, and never replace another unasked."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metamux_models.errors import MetamuxError

PathLike = str | os.PathLike[str]


def require_new(path: PathLike, overwrite: bool = False) -> Path:
    """Refuse a file or folder that holds something. Call it before long work, to fail early."""
    path = Path(path)
    is_taken = any(path.iterdir()) if path.is_dir() else path.is_file() and path.stat().st_size > 0
    if is_taken and not overwrite:
        raise MetamuxError(f"{path} already exists: choose another name, or give --overwrite")
    return path


def require_writable(path: PathLike, overwrite: bool = False) -> Path:
    """`require_new` for a file, which also makes its folder and checks that it can be written."""
    path = Path(path)
    if path.is_dir():
        raise MetamuxError(f"{path} is a folder, where a file name is needed")
    require_new(path, overwrite)
    if not _is_stream(path):
        folder = path.resolve().parent
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise MetamuxError(f"cannot write {path}: the folder is read-only")
    return path


@contextmanager
def atomic_output(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft to write, with the same suffix. It becomes `path` if the block succeeds."""
    path = require_writable(path, overwrite)
    target = path.resolve()  # write through a symbolic link, not over it
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
    try:
        if _is_stream(path):
            yield path
            return
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        require_new(path, overwrite)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):  # renamed by now, or never made
            draft.unlink()


def write_text(path: PathLike, text: str, overwrite: bool = False) -> None:
    with atomic_output(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _is_stream(path: Path) -> bool:
    """A device or pipe, such as /dev/stdout, which a rename would destroy."""
    return path.exists() and not path.is_file()
