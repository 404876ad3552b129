"""Verilog for users' own designs."""

from collections.abc import Iterable
from pathlib import Path

from metamux_hdl.export.blocks import BLOCKS, chosen_blocks
from metamux_hdl.export.files import block_files, default_prefix, software_files
from metamux_hdl.export.verilog import require_identifier
from metamux_models.control.registers import Part
from metamux_models.errors import SettingsError
from metamux_models.settings import Link

from ..lib import progress as display
from ..lib.files import PathLike, require_writable, write_text


def export_verilog(
    link: Link,
    *,
    out: PathLike,
    blocks: Iterable[str] | None = None,
    prefix: str | None = None,
    interrupt: bool = False,
    equalized: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> list[Path]:
    """Write blocks with AXI ports into the folder `out`, and return the Verilog and tap files.

    Beside them go a FuseSoC core for each and, for those with registers, C headers, the tables as
    JSON, an SVD file and a script that makes Vivado IP.

    blocks: of "modulator", "decoder", "transmitter", "receiver" and "modem". The default is all
        that the link allows.
    prefix: of the names of modules and files. The default differs from link to link.
    interrupt: give the receiver and the modem the output `irq`, for a finished frame.
    equalized: give them the stream `rx_equalized`, from which the host decodes the outer code.
    """
    written = write_export(link, out, blocks, prefix, interrupt, equalized, overwrite, progress)
    return [path for path in written if path.suffix in (".v", ".hex")]


def write_export(
    link: Link,
    out: PathLike,
    blocks: Iterable[str] | None = None,
    prefix: str | None = None,
    interrupt: bool = False,
    equalized: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> list[Path]:
    """`export_verilog`, which returns every file. None is written unless all can be."""
    prefix = default_prefix(link) if prefix is None else require_identifier(prefix)
    blocks = chosen_blocks(link, blocks, list(BLOCKS))
    receivers = [block for block in blocks if Part.RECEIVER in (BLOCKS[block].parts or Part(0))]
    if (interrupt or equalized) and not receivers:
        wanted = "an interrupt" if interrupt else "equalized samples"
        raise SettingsError(f"only the receiver and the modem have {wanted}: add one to blocks")
    for block in blocks:
        require_writable(Path(out, require_identifier(f"{prefix}_{block}") + ".v"), overwrite)
    texts: dict[str, str] = {}
    with display.progress("Exporting", len(blocks), show=progress) as report:
        for done, block in enumerate(blocks):
            report(done, block)
            extras = {"interrupt": interrupt, "equalized": equalized} if block in receivers else {}
            texts |= block_files(link, block, prefix, **extras)
    if any(BLOCKS[block].is_modem for block in blocks):
        texts |= software_files(link, prefix)

    # Blocks that are exported one by one share their software's files.
    files = {Path(out, name): text for name, text in texts.items()}
    new = [require_writable(path, overwrite) for path in files if not _holds(path, files[path])]
    for path in new:
        write_text(path, files[path], overwrite)
    return list(files)


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()
