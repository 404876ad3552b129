"""A quick estimate of the block's size in a Xilinx FPGA, since synthesis takes minutes."""

from typing import NamedTuple

from metamux_hdl.decode.sparse import cell_count
from metamux_hdl.decode.tap_tables import table_count
from metamux_hdl.decode.timetable import Timetable
from metamux_hdl.rates import chip_cycles, filter_fold, sample_cycles
from metamux_models.acquire.timing import EQUALIZER_TAPS
from metamux_models.settings import Link
from metamux_models.transmit.interpolator import TAPS as INTERPOLATOR_TAPS

SHELL_LUTS = 2000  # an allowance for our adapter, and UHD's shell with its four ports

_ENGINE_DSPS = {"trainer": 4, "corrector": 8, "retimer": 2, "tracker": 4, "error meter": 2}
_SHARED_DSPS = {"detector": 2, "checker": 1}


class Estimate(NamedTuple):
    luts: int
    dsps: int


def estimate(link: Link) -> Estimate:
    """LUTs are a fit to Yosys's counts for the presets, and rougher for other settings.
    DSPs are the design's multipliers."""
    filter_cells = cell_count(link) + EQUALIZER_TAPS // filter_fold(link)
    tap_sums = link.lanes * table_count(link.max_overlap)
    if link.decoder == "best":
        choosing = 33 * link.particles**2
        particle_dsps = link.particles // Timetable(link).loop_groups
    else:
        choosing, particle_dsps = 600 * link.lanes, 3 * link.lanes + 1
    engine_luts = 5030 + 100 * filter_cells + 56 * tap_sums + choosing
    luts = SHELL_LUTS + 3900 + link.engines * engine_luts

    filter_dsps = 2 * cell_count(link) + 4 * EQUALIZER_TAPS // filter_fold(link)
    engine_dsps = sum(_ENGINE_DSPS.values()) + filter_dsps + particle_dsps
    noise_dsps = 4 if sample_cycles(link) == 1 else 2
    shared_dsps = sum(_SHARED_DSPS.values()) + noise_dsps + INTERPOLATOR_TAPS // chip_cycles(link)
    return Estimate(round(luts, -2), shared_dsps + link.engines * engine_dsps)
