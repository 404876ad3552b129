"""Following a recorder through a pipe."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from .stream import PIECE_BYTES, Stream

BACKLOG_BYTES = 256 << 20
_PAUSE_SECONDS = 0.5


@contextmanager
def follow(pipe: IO[bytes], closes: bool) -> Iterator[Stream]:
    """The bytes of an unbuffered pipe. A recorder drops samples if nobody takes them, so a thread
    moves them to the temporary folder while the receiver is busy."""
    with suppress(OSError, ImportError, AttributeError, ValueError):  # Linux only
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
    with tempfile.TemporaryFile() as file:
        ring = _Ring(file)
        threading.Thread(target=ring.fill, args=(pipe, closes), daemon=True).start()
        try:
            yield Stream(ring.read, has_more=lambda: ring.wait(_PAUSE_SECONDS))
        finally:
            ring.end()


class _Ring:
    """A queue in a file of BACKLOG_BYTES. The writer waits when it is full."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._changed = file, threading.Condition()
        self._written = self._taken = 0
        self._has_ended = False
        self._error: OSError | None = None

    def fill(self, pipe: IO[bytes], closes: bool) -> None:
        try:
            while self._put(pipe.read(self._until_wrap(self._written, PIECE_BYTES))):
                pass
        except OSError as error:
            self._error = error
        finally:
            self.end()
            if closes:
                pipe.close()

    def end(self) -> None:
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def wait(self, seconds: float | None) -> bool:
        with self._changed:
            return self._changed.wait_for(
                lambda: self._written > self._taken or self._has_ended, seconds
            )

    def read(self, most: int) -> bytes:
        self.wait(None)
        with self._changed:
            count = self._until_wrap(self._taken, min(most, self._written - self._taken))
            if not count and self._error:
                raise self._error
            self._file.seek(self._taken % BACKLOG_BYTES)
            self._taken += count
            self._changed.notify_all()
            return self._file.read(count)

    def _put(self, data: bytes) -> bool:
        with self._changed:
            self._changed.wait_for(
                lambda: self._written + len(data) - self._taken <= BACKLOG_BYTES or self._has_ended
            )
            if self._has_ended or not data:
                return False
            self._file.seek(self._written % BACKLOG_BYTES)
            self._written += self._file.write(data)
            self._changed.notify_all()
            return True

    @staticmethod
    def _until_wrap(position: int, count: int) -> int:
        return min(count, BACKLOG_BYTES - position % BACKLOG_BYTES)
