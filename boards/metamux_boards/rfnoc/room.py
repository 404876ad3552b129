"""Whether the block fits beside a USRP's radios, and which preset to take."""

from typing import Any

from metamux_models.settings import PRESETS, Link

from .devices import USRPS, Usrp
from .estimate import Estimate, estimate

# Where a stock image's size is unknown: the largest shares among those that are known.
_ASSUMED_LUTS, _ASSUMED_DSPS = 0.70, 0.55
_SPARE_LUTS = 0.1  # of the FPGA, without which a fast preset would hardly be routed
_SIZES = {"preset", "engines", "lanes", "particles"}


def room(usrp: Usrp) -> Estimate:
    """What a stock image leaves."""
    return Estimate(
        usrp.luts - (usrp.stock_luts or round(_ASSUMED_LUTS * usrp.luts)),
        usrp.dsps - (usrp.stock_dsps or round(_ASSUMED_DSPS * usrp.dsps)),
    )


def fitting_preset(device: str, **settings: Any) -> str | None:
    """The fastest preset that fits, for these settings of a `Link`; None if they choose a size."""
    if _SIZES & settings.keys():
        return None
    usrp = USRPS[device]
    free = room(usrp)
    for preset in reversed(PRESETS):
        link = Link(preset=preset, **settings)
        needs, spare = estimate(link), _SPARE_LUTS * usrp.luts * (link.engines > 1)
        if needs.luts + spare <= free.luts and needs.dsps <= free.dsps:
            break
    return preset
