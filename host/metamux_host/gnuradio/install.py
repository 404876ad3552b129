"""Puts the blocks' descriptions where GNU Radio Companion looks for them."""

from importlib.resources import files
from pathlib import Path

from metamux_models.errors import MetamuxError

from ..lib.files import PathLike, require_writable, write_text

EXAMPLES = "metamux_examples"


def install_blocks(out: PathLike | None = None, *, overwrite: bool = False) -> Path:
    """Write the descriptions, and the examples below them, and return the folder.

    Descriptions are ours, and are replaced. An example that differs may hold the user's work.
    """
    folder = _companions_folder() if out is None else Path(out)
    texts = {}
    for source in files(__package__).joinpath("grc").iterdir():
        is_example, text = source.name.endswith(".grc"), source.read_text(encoding="utf-8")
        path = folder / EXAMPLES / source.name if is_example else folder / source.name
        if not (path.is_file() and path.read_bytes() == text.encode()):
            texts[require_writable(path, overwrite or not is_example)] = text
    for path, text in texts.items():
        write_text(path, text, True)
    return folder


def _companions_folder() -> Path:
    """It differs between releases, so the Companion is asked."""
    try:
        from gnuradio.grc.core.Config import Config
    except ImportError:
        raise MetamuxError(
            "this Python has no GNU Radio Companion: install metamux into GNU Radio's Python, or "
            "into a virtual environment made from it with --system-site-packages"
        ) from None
    return Path(Config.hier_block_lib_dir)
