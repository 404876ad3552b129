"""Which phase noise a sweep's receiver is designed for."""

from dataclasses import replace
from typing import Any

from metamux_models.channels.radios import CHIP_RATE_HZ, RadioSetting, radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.settings import Link

DEFAULT_DESIGN = "default"


def designed(
    link: Link,
    channel: Channel,
    backend: str | None,
    design: RadioSetting | None,
    options: dict[str, Any],
) -> tuple[Link, dict[str, Any]]:
    """The link, and the options that are left for the backend.

    With no `design`, a link keeps its own. If it has none, it gets the table of the channel's
    radio and its spurs, as a user could give them; never what the channel draws.
    """
    if design is None:
        if link.phase_noise is None and channel.radio is not None:
            rate, spurs = channel.chip_rate_hz or CHIP_RATE_HZ, channel.spurs or ()
            link = replace(link, phase_noise=radio_phase_noise(channel.radio, rate, spurs))
        return link, options
    if isinstance(design, str) and design == DEFAULT_DESIGN:
        unmeasured = {"survey": False} if backend == "uhd" else {}
        return replace(link, phase_noise=None), options | unmeasured
    if channel.kind == "ideal" and backend not in ("serial", "uhd"):
        raise SettingsError("a design for a radio is the whole modem's: use cable or echo")
    rate = channel.chip_rate_hz or options.get("chip_rate_hz", CHIP_RATE_HZ)
    if backend == "serial":  # a board's loopback has no chip rate of its own
        options = {name: value for name, value in options.items() if name != "chip_rate_hz"}
    return replace(link, phase_noise=radio_phase_noise(design, rate)), options
