"""UHD's Python binding: loading it safely, and turning its failures into one line."""

import ctypes
import io
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from metamux_models.errors import MetamuxError

_INSTALL_COMMANDS = {
    "debian": "sudo apt-get install python3-uhd",
    "fedora": "sudo dnf install uhd",
    "arch": "sudo pacman -S libuhd",
    "darwin": "brew install uhd",
    "win32": "pip install uhd",
}
_DEBIAN_BINDING = Path("/usr/lib/python3/dist-packages/uhd")


class NoUhdError(MetamuxError):
    """UHD is absent, which is no fault until a command needs it."""


@cache
def load_uhd() -> Any:
    """The module `uhd`. Loading it opens no socket."""
    # We count overflows and underflows ourselves, so UHD need not print a letter for each.
    os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        with redirect_stderr(io.StringIO()) as complaints:
            import uhd
    except ImportError as error:
        if error.name == "uhd":
            raise NoUhdError(f"UHD is not installed: {_install_advice()}") from None
        raise MetamuxError(f"UHD does not load; is it built for this Python? ({error})") from None
    # NumPy only prints this. The import succeeds, and the first streamed sample is a segfault.
    if "compiled using NumPy 1.x" in complaints.getvalue():
        raise MetamuxError(
            f"this UHD was built for NumPy 1 and would crash under NumPy {np.__version__}: "
            "pip install 'numpy<2'"
        )
    return uhd


def uhd_version() -> str:
    uhd = load_uhd()
    if hasattr(uhd, "get_version_string"):
        return uhd.get_version_string()
    text = ctypes.create_string_buffer(64)  # older bindings lack it, but their library has it
    ctypes.CDLL(uhd.libpyuhd.__file__).uhd_get_version_string(text, ctypes.c_size_t(len(text)))
    return text.value.decode()


def _install_advice() -> str:
    systems = [sys.platform]
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        systems += [release["ID"], *release.get("ID_LIKE", "").split()]
    system = next((name for name in systems if name in _INSTALL_COMMANDS), None)
    if system == "debian":
        site_packages = Path(np.__file__).parents[1]
        return f"{_INSTALL_COMMANDS[system]} && ln -s {_DEBIAN_BINDING} '{site_packages}'"
    if system == "win32":
        return _INSTALL_COMMANDS[system]
    command = _INSTALL_COMMANDS.get(system or "", "build UHD with its Python API")
    return f"{command}, and put its uhd package on PYTHONPATH"


@contextmanager
def uhd_errors(doing: str) -> Iterator[None]:
    """The binding raises UHD's exceptions as Python's built-in ones, over several lines."""
    try:
        yield
    except (RuntimeError, IndexError) as error:
        raise MetamuxError(f"cannot {doing}: {' '.join(str(error).split())}") from None
