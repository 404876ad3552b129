"""A block as FuseSoC and Vivado take it."""

from collections.abc import Iterable
from importlib.metadata import version

import yaml

from .templating import filled


def fusesoc_core(module: str, description: str, others: Iterable[str]) -> str:
    """`others` are files that go along with the Verilog, for the user's software or test."""
    rtl = {"filesets": ["rtl"], "toplevel": module}
    lint = {"flow": "lint", "flow_options": {"tool": "verilator", "verilator_options": ["-Wall"]}}
    core = {
        "name": f"metamux:modem:{module}:{version('metamux')}",
        "description": description,
        "filesets": {
            "rtl": {"files": [f"{module}.v"], "file_type": "verilogSource"},
            "software": {"files": list(others), "file_type": "user"},
        },
        "targets": {
            "default": rtl | {"filesets": ["rtl", "software"]},
            "lint": rtl | lint,
        },
    }
    return "CAPI=2:\n# Generated; do not edit.\n" + yaml.safe_dump(core, sort_keys=False)


def vivado_script(module: str, description: str, ports: Iterable[str]) -> str:
    ports = list(ports)
    streams = [port.removesuffix("_tdata") for port in ports if port.endswith("_tdata")]
    return filled(
        "package_ip.tcl",
        module=module,
        description=description,
        interfaces=" ".join(["s_axi", *streams]),
        has_interrupt=int("irq" in ports),
    )
