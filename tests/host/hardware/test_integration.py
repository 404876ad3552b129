"""The files that go with the Verilog, each read by its own tool."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pytest
from cmsis_svd import SVDParser
from lxml import etree

from links import SMALL
from metamux import Driver, MetamuxError, Part, WordBus, export_verilog
from metamux_hdl.export.packaging import vivado_script
from metamux_hdl.export.svd import svd
from metamux_models.control.register_values import identity
from metamux_models.control.registers import REGISTERS

ROOT = Path(__file__).parents[3]
LINK = replace(SMALL, overlap=3, pulse=(1, -0.6, 0.2))

# Prints the writes of metamux_load, to an image that is right in all but the register named.
LOADER = r"""
#include <stdio.h>
#include <stdlib.h>
#include "metamux_tables.h"
#include "metamux_registers.h"
static uint32_t image[METAMUX_SPAN / 4] = {IMAGE};
static uint32_t get(void *words, uint32_t offset) { return ((uint32_t *)words)[offset / 4]; }
static void put(void *words, uint32_t offset, uint32_t word) {
    uint32_t *index = (uint32_t *)words + METAMUX_TABLE_INDEX / 4;
    *index = offset == METAMUX_TABLE_VALUE ? *index + 1 : 0;
    printf("%lu %lu\n", (unsigned long)offset, (unsigned long)word);
}
int main(int count, char **words) {
    const metamux_bus_t bus = {get, put, image};
    if (count > 1) image[atoi(words[1]) / 4]++;
    return metamux_load(&bus, &metamux_link);
}
"""
VIVADO = """
proc unknown {args} { puts $args; return [expr {$::lost ne [lindex $args 1] ? "x" : ""}] }
namespace eval ipx {}
set lost $env(LOST)
source $env(SCRIPT)
"""


@pytest.fixture(scope="module")
def rtl(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an export")
    export_verilog(LINK, out=folder, blocks=["transmitter"], prefix="metamux")
    return folder


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed: see environment.yml")


def image_words():
    return {REGISTERS[n].address: value for n, value in identity(LINK, Part.TRANSMITTER).items()}


def drivers_writes():
    words, writes = image_words(), []

    def write(address, word):
        index, is_entry = REGISTERS["table_index"].address, REGISTERS["table_value"].address
        words[index] = words.get(index, 0) + 1 if address == is_entry else 0
        writes.append((address, word))

    Driver(WordBus(words.__getitem__, write)).load(LINK)
    return writes


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-xc++")], ids=["c", "c++"])
def test_the_c_headers_load_a_link_as_the_driver_does(rtl, tmp_path, compiler):
    words = ", ".join(str(image_words().get(address, 0)) for address in range(0, 0x80, 4))
    (tmp_path / "load.c").write_text(LOADER.replace("IMAGE", words))
    strict = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([*compiler, *strict, f"-I{rtl}", "load.c", "-oload"], cwd=tmp_path, check=True)

    def load(*wrong):
        addresses = [str(REGISTERS[name].address) for name in wrong]
        run = subprocess.run([tmp_path / "load", *addresses], capture_output=True, text=True)
        return run.returncode, [tuple(map(int, line.split())) for line in run.stdout.splitlines()]

    assert load() == (0, drivers_writes())
    assert (load("id"), load("particles")) == ((1, []), (2, []))


def test_the_json_holds_what_the_driver_writes(rtl):
    record = json.loads((rtl / "metamux_tables.json").read_text())
    at, writes = record["addresses"], drivers_writes()
    loading = []
    for table in record["tables"]:
        loading.append((at["table_select"], table["number"]))
        loading += [(at["table_value"], entry % 2**32) for entry in table["entries"]]
    assert writes[-1 - len(loading) : -1] == loading
    assert set(writes[1 : -1 - len(loading)]) <= {(at[n], v) for n, v in record["settings"].items()}
    assert (record["format"], record["format_version"]) == ("metamux-tables", 1)


def test_the_svd_meets_arms_schema_and_has_every_word(rtl, tmp_path):
    (tmp_path / "modem.svd").write_text(svd(LINK, Part.ALL, "modem", equalized=True))
    schema = etree.XMLSchema(file=str(files("cmsis_svd") / "schemas" / "CMSIS-SVD_1_3_11.xsd"))
    found = []
    for path in (tmp_path / "modem.svd", rtl / "metamux_transmitter.svd"):
        schema.assertValid(etree.parse(path))
        (peripheral,) = SVDParser.for_xml_file(path).get_device().get_peripherals()
        found.append({each.name: each for each in peripheral.get_registers()})
    whole, transmitter = found
    addresses = [address for each in REGISTERS.values() for address in each.addresses]
    assert [each.address_offset for each in whole.values()] == addresses
    assert (whole["ID"].reset_value, whole["OVERLAP"].reset_value) == (0x4D4D5558, 3)
    assert [each["EQUALIZED_ON"].reset_value for each in found] == [1, 0]
    assert whole["BITS_HIGH"].get_fields()[0].bit_width == 16
    assert whole["RESTART"].access.value == "write-only"
    assert "OVERLAP" in transmitter and "FRAMES_RECEIVED" not in transmitter


def test_fusesoc_lints_through_the_core(rtl, tmp_path, monkeypatch):
    program("verilator")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", rtl, "run", "--target", "lint"]
    run = subprocess.run(
        [*command, "metamux:modem:metamux_transmitter"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    (options,) = tmp_path.glob("build/*/lint/*.vc")
    assert {"--lint-only", "-Wall"} <= set(options.read_text().split())


def test_the_vivado_script_runs_in_tcl_and_stops_where_it_should(rtl, tmp_path):
    """Vivado's commands are stubs that print themselves, so this checks the Tcl alone."""

    def run(script, lost="none"):
        environment = {"SCRIPT": str(script), "LOST": lost}
        (tmp_path / "vivado.tcl").write_text(VIVADO)
        command = [program("tclsh"), tmp_path / "vivado.tcl", tmp_path / f"ip {script.stem} {lost}"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    script = rtl / "metamux_transmitter_ip.tcl"
    calls = run(script).stdout
    for interface in ("s_axi", "s_axis_tx_payload", "m_axis_tx_samples"):
        assert f"-busif {interface} -clock aclk" in calls
    assert "ipx::save_core" in calls and "irq" not in calls
    assert len(list(tmp_path.glob("ip */src/metamux_transmitter.v"))) == 1
    assert "already exists" in run(script).stderr
    assert "did not find the interface s_axi" in run(script, lost="s_axi").stderr

    (tmp_path / "m.v").touch()
    (tmp_path / "m_ip.tcl").write_text(vivado_script("m", "A modem", ["irq"]))
    assert "interrupt_rtl" in run(tmp_path / "m_ip.tcl", lost="irq").stdout


def test_blocks_exported_one_by_one_share_their_headers(rtl, tmp_path):
    shutil.copytree(rtl, tmp_path, dirs_exist_ok=True)
    for own in tmp_path.glob("metamux_transmitter*"):
        own.unlink()
    with pytest.raises(MetamuxError, match=r"metamux_tables\.h already exists"):
        export_verilog(SMALL, out=tmp_path, blocks=["transmitter"], prefix="metamux")
    assert not list(tmp_path.glob("*.v"))
    export_verilog(LINK, out=tmp_path, blocks=["transmitter"], prefix="metamux")


def test_the_workflows_pass_actionlint():
    workflows = [*ROOT.glob(".github/workflows/*.yml"), *ROOT.glob("examples/github/*.yml")]
    assert len(workflows) == 2
    subprocess.run([program("actionlint"), *workflows], check=True)
