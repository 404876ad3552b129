"""The default modem at K = 128: its cycles, and what one synthesis for a 7-series part shows."""

import re
from pathlib import Path

import numpy as np
import pytest

from metamux_boards.depth import Netlist
from metamux_boards.rfnoc.estimate import SHELL_LUTS, estimate
from metamux_boards.rfnoc.room import fitting_preset
from metamux_boards.standalone import synthesized
from metamux_boards.synthesis import NETLIST, read_resources
from metamux_hdl.export.verilog import to_rtlil
from metamux_hdl.modem import Modem
from metamux_models.frame import air_chips
from metamux_models.pace import cycles_per_chip
from metamux_models.settings import PRESETS, Link
from metamux_models.transmit.transmitter import transmit
from metamux_sim.backend import start

PAGE = (Path(__file__).parents[2] / "docs" / "boards.md").read_text()
MOST_LEVELS, MOST_CARRY_CELLS = 8, 16

pytestmark = pytest.mark.timeout(1200)


def published(preset):
    """Cycles a chip, LUTs, flip-flops, DSPs and block RAMs."""
    cells = re.search(rf"^\| `{preset}` \|(.*)\|$", PAGE, re.MULTILINE)[1].split("|")
    cycles, _, _, *area = map(float, cells[-7:])
    return cycles, *area


@pytest.fixture(scope="module")
def folder():
    return synthesized(to_rtlil(Modem(Link()), "top"), "xc7", "top.il")


@pytest.fixture(scope="module")
def netlist(folder):
    return Netlist(folder)


@pytest.mark.slow
def test_the_area_is_within_its_limits_and_as_published(folder):
    """A memory or multiplier that is not inferred as one changes an exact count."""
    used, (_, luts, flip_flops, dsps, block_rams) = (
        read_resources(folder, "xc7"),
        published("default"),
    )
    assert used.luts <= 14_000 and used.dsps <= 64
    assert (used.dsps, used.block_rams) == (dsps, block_rams)
    assert (used.luts, used.flip_flops) == pytest.approx((luts, flip_flops), rel=0.03)


@pytest.mark.slow
def test_no_path_is_deep(netlist):
    paths = netlist.paths()
    assert len(paths) > 1000 and paths[0].levels >= 4
    assert [p for p in paths if p.levels > MOST_LEVELS or p.carry_cells > MOST_CARRY_CELLS] == []


@pytest.mark.slow
def test_multipliers_and_block_rams_have_registers_to_absorb(netlist):
    assert netlist.bare_multipliers() == netlist.bare_rams() == []


@pytest.mark.slow
def test_missing_registers_are_noticed(folder, tmp_path):
    text = (folder / NETLIST).read_text().replace('"FDRE"', '"BUF"')
    (tmp_path / NETLIST).write_text(re.sub(r'("[MP]REG": "0*)1"', r'\g<1>0"', text))
    stripped = Netlist(tmp_path)
    assert len(stripped.bare_multipliers()) > 20 and len(stripped.bare_rams()) > 20


def test_back_to_back_frames_take_the_published_cycles():
    link, rng = Link(), np.random.default_rng(0)
    sent = np.concatenate([transmit(link, rng.bytes(link.frame_bytes), n, False) for n in range(8)])
    receiver, times = start(link, "receiver"), []
    while len(times) < 6:
        taken, outputs = receiver.step(200, {"samples": sent[:200]})
        sent = sent[taken["samples"] :]
        assert len(sent) and outputs["status"]["crc_ok"].all()
        times += [receiver.cycles] * len(outputs["status"])
    cycles = (times[5] - times[2]) / 3 / air_chips(link)
    assert cycles == pytest.approx(published("default")[0], rel=0.005)
    assert cycles <= cycles_per_chip(link) <= 9.2


@pytest.mark.parametrize("preset", PRESETS)
def test_the_estimates_agree_with_the_published_figures(preset):
    link, (cycles, luts, _, dsps, _) = Link(preset=preset), published(preset)
    assert cycles - 0.005 <= cycles_per_chip(link) <= 1.02 * cycles
    assert estimate(link) == (pytest.approx(luts + SHELL_LUTS, rel=0.03), dsps)


def test_an_e310_takes_the_default_and_an_x310_the_fastest():
    assert (fitting_preset("e310"), fitting_preset("x310")) == ("default", "fastest")
