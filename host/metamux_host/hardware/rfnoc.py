"""`metamux rfnoc` from Python."""

from metamux_boards.rfnoc.module import BUILD_SCRIPT, RfnocModule
from metamux_models.settings import Link

from ..lib import progress as display
from ..lib.files import PathLike, require_new, require_writable, write_text


def export_rfnoc(
    link: Link,
    *,
    device: str,
    out: PathLike,
    clock: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    radio_channel: int = 0,
) -> RfnocModule:
    """Write the module into the folder `out`. See the result's `warnings` and `commands`."""
    module = RfnocModule(link, device, clock, radio_channel)
    folder = require_new(out, overwrite)
    script = require_writable(folder / BUILD_SCRIPT, overwrite)
    with display.progress("Exporting", show=progress):
        texts = module.files()
    for name, text in texts.items():
        write_text(folder / name, text, overwrite)
    script.chmod(0o755)
    return module
