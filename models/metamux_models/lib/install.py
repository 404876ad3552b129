"""The command that installs one of our optional extras."""

import re
import shlex
import sys
from contextlib import suppress
from importlib import metadata


def install_command(extra: str) -> str:
    """It names the extra's own packages: metamux is not on PyPI, so pip could not find it there."""
    with suppress(metadata.PackageNotFoundError):
        if packages := _packages(extra):
            return shlex.join([sys.executable, "-m", "pip", "install", *dict.fromkeys(packages)])
    return f"pip install '.[{extra}]', in metamux's checkout"


def _packages(extra: str) -> list[str]:
    packages = []
    for requirement in metadata.requires("metamux") or ():
        package, _, marker = (part.strip() for part in requirement.partition(";"))
        if re.fullmatch(rf"""extra *== *['"]{extra}['"]""", marker):
            ours = re.fullmatch(r"metamux\[(.*)\]", package)
            packages += [p for e in ours[1].split(",") for p in _packages(e)] if ours else [package]
    return packages
