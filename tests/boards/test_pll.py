import pytest

from metamux_boards.catalog import BOARDS
from metamux_boards.pll import LIMITS, find_ratios
from metamux_models.errors import SettingsError


@pytest.mark.parametrize("name", BOARDS)
def test_ratios_are_exact_and_within_the_plls_limits(name):
    board = BOARDS[name]
    reference, limits = round(board.platform().default_clk_frequency / 1e6), LIMITS[board.family]
    for mhz in (board.clock_mhz, 50, 60, 75, 80, 90, 110, 125):
        before, multiplier, after = find_ratios(board.family, reference, mhz)
        assert reference * multiplier == mhz * before * after
        assert reference / before >= limits.least_comparison
        assert limits.least_vco <= mhz * after <= limits.most_vco


def test_a_clock_out_of_reach_names_its_neighbours():
    with pytest.raises(SettingsError, match="nearest are 95 and 100"):
        find_ratios("ecp5", 25, 97)
