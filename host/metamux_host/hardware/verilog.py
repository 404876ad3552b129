"""Verilog for users' own designs."""

from collections.abc import Iterable
from pathlib import Path

from metamux_hdl.export.blocks import BLOCKS, chosen_blocks
from metamux_hdl.export.files import block_files, default_prefix
from metamux_hdl.export.verilog import require_identifier
from metamux_models.settings import Link

from ..lib import progress as display
from ..lib.files import PathLike, require_writable, write_text


def export_verilog(
    link: Link,
    *,
    out: PathLike,
    blocks: Iterable[str] | None = None,
    prefix: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> list[Path]:
    """Write blocks with AXI ports into the folder `out`, and return the files.

    blocks: of "modulator", "decoder", "transmitter", "receiver" and "modem". The default is all
        that the link allows.
    prefix: of the names of modules and files. The default differs from link to link.
    """
    prefix = default_prefix(link) if prefix is None else require_identifier(prefix)
    blocks = chosen_blocks(link, blocks, list(BLOCKS))
    for block in blocks:
        require_writable(Path(out, require_identifier(f"{prefix}_{block}") + ".v"), overwrite)
    files: dict[Path, str] = {}
    with display.progress("Exporting", len(blocks), show=progress) as report:
        for done, block in enumerate(blocks):
            report(done, block)
            texts = block_files(link, block, prefix)
            files |= {require_writable(Path(out, name), overwrite): texts[name] for name in texts}
    for path, text in files.items():
        write_text(path, text, overwrite)
    return list(files)
