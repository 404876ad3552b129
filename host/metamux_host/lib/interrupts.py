"""Ctrl-C, wherever it lands."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unwrapping_interrupts() -> Iterator[None]:
    """Numba reports a Ctrl-C that lands as it returns an array as the cause of a SystemError."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
