"""A file over a USRP. `radio` holds the arguments of `devices.usrp.files`."""

from collections.abc import Mapping
from typing import Any

from metamux_models.errors import SettingsError

from ..devices.usrp.files import listen, send
from ..lib.files import PathLike
from .framing import Framing
from .modems import Modems
from .receive import prepare_outputs, receive_frames, receive_samples
from .received import Received
from .send import air_frames
from .source import Source


def send_over_radio(modem: Framing, file: PathLike, radio: Mapping[str, Any]) -> str:
    """Returns a line to print."""
    with open(file, "rb") as source:
        return send(modem, air_frames(modem, source), **radio)


def receive_over_radio(
    modems: Modems,
    radio: Mapping[str, Any],
    *,
    out: PathLike,
    backend: str | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> Received:
    prepare_outputs(out, plot, overwrite)
    if backend and radio.get("modem") != "host":
        raise SettingsError("--backend is for a receiver on the host: give --modem host")
    modem = modems.expected(Source(radio["args"]))
    outputs: dict[str, Any] = {"out": out, "plot": plot, "overwrite": overwrite}
    with listen(modem, **radio) as heard:
        if not isinstance(heard, Source):
            chip_rate_hz = radio.get("chip_rate_hz")
            return receive_frames(
                heard, modem, name=radio["args"], chip_rate_hz=chip_rate_hz, **outputs
            )
        # The radio gives two samples a chip, at the rate nearest to the one asked for.
        chip_rate_hz = heard.sample_rate_hz and heard.sample_rate_hz / 2
        return receive_samples(
            heard, backend=backend or "model", chip_rate_hz=chip_rate_hz, **vars(modems), **outputs
        )
