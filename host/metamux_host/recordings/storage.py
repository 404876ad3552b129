"""Where a recording's bytes are: in a pair of SigMF files, an archive or one raw file."""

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

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz", ".zip")
_BROKEN_ARCHIVE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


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
            if self.path.exists() and not self.path.is_file():
                raise MetamuxError(f"{self} is not a regular file; a recording is read twice")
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


def find_metadata(path: Path) -> Stored | None:
    """The metadata that a user means by either file's name, their stem, or an archive's name."""
    name = path.name.lower()
    if path.is_file():
        if name.endswith(META):
            return Stored(path)
        if name.endswith(ARCHIVES):
            return _only_metadata(path)
        beside = path.with_suffix(META)
        return Stored(beside) if name.endswith(DATA) and beside.is_file() else None
    for suffix in (META, *ARCHIVES[:4]):
        if (completed := Path(f"{path}{suffix}")).is_file():
            return find_metadata(completed)
    return None


def _only_metadata(archive: Path) -> Stored:
    with _members(archive) as members:
        # macOS adds a twin of each file, whose name starts with "._".
        names = [n for n in members if n.endswith(META) and not Path(n).name.startswith("._")]
    if len(names) != 1:
        advice = ": unpack it, and name one" if names else ""
        raise MetamuxError(f"{archive} holds {len(names)} SigMF recordings{advice}")
    return Stored(archive, names[0])


@contextmanager
def _members(path: Path) -> Iterator[dict[str, _Member]]:
    try:
        if path.name.lower().endswith(".zip"):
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
        cause = str(error).splitlines()[0].rstrip(":")
        raise MetamuxError(f"{path} is truncated, damaged or no archive: {cause}") from None
