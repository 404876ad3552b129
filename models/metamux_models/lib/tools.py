"""Choosing between the user's own copy of a program and the one that pip can install."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..errors import MetamuxError
from .install import install_command

FROM_PIP = "pip"


@dataclass(frozen=True)
class Tool:
    """origin: the program's path, or the package that it came in. root: where its files lie."""

    name: str
    version: str
    origin: str
    command: tuple[str, ...]
    root: Path | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.version} ({self.origin})"


def find_tool(name: str, oldest: str, packaged: Callable[[], Tool | None], extra: str) -> Tool:
    """The program on PATH if it is new enough, else the `packaged` one, which `extra` installs."""
    tool, flaw = own_tool(name, name.lower(), oldest)
    if tool := tool or packaged():
        return tool
    raise MetamuxError(
        f"this needs {name} {oldest} or later, and {flaw}: install one, as conda-forge's "
        f"{name.lower()}, or else run {install_command(extra)}"
    )


def own_tool(name: str, program: str, oldest: str) -> tuple[Tool | None, str]:
    """The user's copy, or why not. METAMUX_<PROGRAM> names another than PATH's, or says "pip"."""
    variable = f"METAMUX_{program.upper()}"
    chosen = os.environ.get(variable)
    if chosen == FROM_PIP:
        return None, f"{variable} asks for pip's"
    path = shutil.which(chosen or program)
    version = path and _version(name, path)
    if path and version and _numbers(version) >= _numbers(oldest):
        path = os.path.abspath(path)
        return Tool(name, version, path, (path,)), ""
    flaw = f"{path} is {version or 'of no known version'}" if path else "none was found"
    if chosen:
        raise MetamuxError(f"{variable}={chosen} must name {name} {oldest} or later: {flaw}")
    return None, flaw


@cache
def _version(name: str, path: str) -> str | None:
    try:
        run = subprocess.run(
            [path, "--version" if name == "Verilator" else "-V"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError:
        return None
    found = re.search(rf"^{name}[A-Za-z ]* (\d+\.\d+(\+\d+)?)", run.stdout, re.I | re.M)
    return found[1] if found else None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
