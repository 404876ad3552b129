"""`regress --rtl`. The blocks with a receiver take minutes, so .ci/check-export has them."""

import shutil
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux import Link, MetamuxError, export_verilog, run_regression
from metamux_hdl.export.header import write_header
from metamux_host.cli import main
from metamux_host.hardware.exports import find_exports

LINK = Link(
    pulse=[1, -0.6, 1e-7, *[1 / 3] * 6], sample_bits=12, phase_noise=[(1e-3, -50), (0.1, -70)]
)
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="see environment.yml")


@pytest.fixture
def rtl(tmp_path):
    export_verilog(LINK, out=tmp_path, blocks=["modulator"], prefix="my")
    (tmp_path / "top.v").write_bytes(b"module top; // \xff\nendmodule\n")
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@needs_icarus
def test_the_very_files_are_tested(rtl, capsys):
    edit(rtl / "my_modulator_taps.hex", "000100\n", "000000\n")
    assert main(["regress", "--rtl", str(rtl), "--simulator", "icarus"]) == 1
    printed = capsys.readouterr().out
    assert "Tested with Icarus" in printed and "modulator: 20 of 21" in printed
    assert "FAILED taps_file/clean: samples[" in printed

    edit(
        rtl / "my_modulator.v", "assign m_axis_samples_tlast = ", "assign m_axis_samples_tlast = ~"
    )
    outcomes = run_regression(rtl=rtl, simulator="icarus")["modulator"]
    assert all("but the model gives" in each.failure for each in outcomes)


def test_a_file_names_its_own_link_even_after_an_editor_has_had_it(rtl):
    path = rtl / "my_modulator.v"
    path.write_bytes(b"// Our licence\r\n" + path.read_bytes().replace(b"\n", b"\r\n"))
    for place, link in ((rtl, None), (path, None), (rtl, LINK)):
        (export,) = find_exports(place, link, None)
        assert (export.module, export.block, export.link) == ("my_modulator", "modulator", LINK)


@pytest.mark.parametrize(
    ("old", "new", "arguments", "cause"),
    [
        ("", "", {"link": replace(LINK, lanes=4)}, "written for another lanes"),
        ("", "", {"blocks": ["decoder"]}, "holds no decoder"),
        ("", "", {"blocks": ["chain"]}, "blocks must be of"),
        ("", "", {"simulator": "xsim"}, "simulator must be one of"),
        ("of metamux", "of ours", {}, "holds no block"),
        ("lanes = 2", "lanes = two", {}, "head of .* is damaged: lanes"),
        ("lanes = 2", "colour = 2", {}, "'colour' in its link"),
        ("  taps = ", "  ", {}, "does not list its taps"),
    ],
)
def test_mistakes_are_named(rtl, old, new, arguments, cause):
    edit(rtl / "my_modulator.v", old, new)
    with pytest.raises(MetamuxError, match=cause):
        run_regression(rtl=rtl, **arguments)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_a_damaged_head_gives_a_link_or_a_clear_error(tmp_path_factory, data):
    head = write_header(LINK, "modulator", "my_modulator", []).encode()
    start = data.draw(st.integers(0, len(head)))
    stop = data.draw(st.sampled_from([start, start + 1, start + 9, len(head)]))
    path = tmp_path_factory.getbasetemp() / "damaged.v"
    path.write_bytes(head[:start] + data.draw(st.binary(max_size=3)) + head[stop:])
    with suppress(MetamuxError):
        assert [type(each.link) for each in find_exports(path, None, None)] == [Link]
