"""Where a recording's bytes are: in a pair of SigMF files, an archive or one raw file."""

import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from metamux_models.errors import MetamuxError

from ..lib.files import PathLike

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz", ".zip")
_BROKEN_ARCHIVE = (
    *(tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError),
    *(EOFError, UnicodeError),
)
_SMALLEST_RECORDING = 2048  # bytes; an archive may hold notes or a rate beside it


class _Member(NamedTuple):
    size: int
    open: Callable[[], IO[bytes] | None]


@dataclass(frozen=True)
class Stored:
    """A file, or a member of an archive, which is read where it lies and never unpacked."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path} ({self.member})" if self.member else str(self.path)

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], int]]:
        """The open file and its size."""
        if not self.member:
            if is_pipe(self.path):
                raise MetamuxError(f"{self} is a pipe, and SigMF's samples must be a file")
            with self.path.open("rb") as file:
                yield file, self.path.stat().st_size
            return
        with _members(self.path) as members:
            if self.member not in members or not (opened := members[self.member].open()):
                raise MetamuxError(f"{self.path} lacks {self.member}")
            with opened:
                yield opened, members[self.member].size

    def beside(self, name: str) -> "Stored":
        if self.member:
            folder, slash, _ = self.member.rpartition("/")
            return Stored(self.path, folder + slash + name)
        return Stored(self.path.with_name(name))

    def dataset(self) -> "Stored":
        """The samples that go with this metadata, unless it names others."""
        return self.beside(Path(self.member or self.path).name[: -len(META)] + DATA)


def is_pipe(path: PathLike) -> bool:
    """Standard input, a named pipe or a device."""
    place = Path(path)
    return str(path) == "-" or (place.exists() and not (place.is_file() or place.is_dir()))


def find_samples(path: Path) -> tuple[Stored | None, Stored]:
    """The SigMF metadata that a user means by this name or, with none, the file of samples.

    The name may be either file's of the pair, their stem, or an archive's.
    """
    name = path.name.lower()
    if path.is_file():
        if name.endswith(META):
            return Stored(path), Stored(path)
        if name.endswith((*ARCHIVES, ".npz")):
            return _only_recording(path)
        beside = path.with_suffix(META)
        return Stored(beside) if name.endswith(DATA) and beside.is_file() else None, Stored(path)
    for suffix in (META, *ARCHIVES[:4]):
        if (completed := Path(f"{path}{suffix}")).is_file():
            return find_samples(completed)
    return None, Stored(path)


def _only_recording(archive: Path) -> tuple[Stored | None, Stored]:
    with _members(archive) as members:
        # macOS adds a twin of each file, whose name starts with "._".
        sizes = {n: each.size for n, each in members.items() if not Path(n).name.startswith("._")}
    names = [name for name in sizes if name.endswith(META)]
    if len(names) == 1:
        return Stored(archive, names[0]), Stored(archive)
    large = [name for name, size in sizes.items() if size >= _SMALLEST_RECORDING]
    if not names and len(large) == 1:
        return None, Stored(archive, large[0])
    others = f" and {len(large)} other files that could be one" if large and not names else ""
    advice = ": unpack it, and name one" if names or large else ""
    raise MetamuxError(f"{archive} holds {len(names)} SigMF recordings{others}{advice}")


@contextmanager
def _members(path: Path) -> Iterator[dict[str, _Member]]:
    try:
        if path.name.lower().endswith((".zip", ".npz")):
            with zipfile.ZipFile(path) as zipped:
                yield {
                    info.filename: _Member(info.file_size, partial(zipped.open, info))
                    for info in zipped.infolist()
                }
        else:
            with tarfile.open(path) as tar:
                yield {
                    info.name: _Member(info.size, partial(tar.extractfile, info))
                    for info in tar
                    if info.isfile()
                }
    except (*_BROKEN_ARCHIVE, RuntimeError) as error:  # zipfile's error for a password
        cause = str(error).partition("\n")[0].rstrip(":")
        raise MetamuxError(f"{path} is truncated, damaged or no archive: {cause}") from None
