"""Finding the files that `metamux verilog` wrote, and their links."""

from dataclasses import asdict, replace
from pathlib import Path

from metamux_hdl.export.header import Header, read_header
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.settings import Link
from metamux_sim.regression.exported import Export

from ..lib.files import PathLike
from ..lib.stored import UnknownSettingError, from_stored

_HEADER_CHARACTERS = 1 << 18


def find_exports(rtl: PathLike, link: Link | None, blocks: list[str] | None) -> list[Export]:
    """Those in a folder, or the one in a file. With `link`, only those written for it."""
    place, found = Path(rtl), []
    for path in sorted(place.glob("*.v")) if place.is_dir() else [place]:
        with path.open(encoding="utf-8", errors="replace") as file:
            header = read_header(file.read(_HEADER_CHARACTERS))
        if header and (blocks is None or header.block in blocks):
            found.append(Export(path, header.module, header.block, _link(path, header, link)))
    chosen = [each for each in found if link in (None, each.link)]
    if link and found and not chosen:
        theirs, ours = asdict(found[0].link), asdict(link)
        name = next(name for name in ours if ours[name] != theirs[name])
        raise SettingsError(
            f"{found[0].path} was written for another {name}: "
            "give no link flags, since each file names its own link"
        )
    for block in blocks or [""]:
        if not any(block in ("", each.block) for each in chosen):
            raise MetamuxError(f"{rtl} holds no {block or 'block'} from metamux verilog")
    return chosen


def _link(path: Path, header: Header, given: Link | None) -> Link:
    try:
        if header.settings.get("pulse") is not None:
            return from_stored(Link, "link", header.settings)
        if given is None or isinstance(given.pulse, str):
            raise MetamuxError(f"{path} does not list its taps: give the flags that wrote it")
        rest = from_stored(Link, "link", header.settings | {"pulse": "rect"})
        return replace(rest, pulse=given.pulse)
    except UnknownSettingError as error:
        raise error.named(path) from None
    except (ValueError, TypeError, OverflowError) as error:
        raise MetamuxError(f"the head of {path} is damaged: {error}") from None
