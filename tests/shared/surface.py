"""What users can depend on, as plain values. Run in a release's checkout, it prints that release's.

python tests/shared/surface.py > tests/released/VERSION.json
"""

import argparse
import inspect
import json
import pkgutil
import re
import tempfile
from dataclasses import is_dataclass
from importlib import import_module

import metamux_host
from links import SMALL
from metamux_host import cli

# Beside the public names: all that the manual showed.
SHOWN = [
    "metamux_boards.catalog:BOARDS",
    "metamux_boards.standalone:place_and_route",
    "metamux_boards.standalone:synthesize",
    "metamux_hdl.tester.noise:Noise",
    "metamux_hdl.transmit.modulator:Modulator",
    "metamux_host.driver:Driver",
    "metamux_host.driver:WordBus",
    "metamux_host.harness.source:Source",
    "metamux_models.channels",
    "metamux_models.design:design",
    "metamux_models.register_values:link_settings",
    "metamux_models.settings:Link",
    "metamux_models.tester.loopback:loopback_tally",
    "metamux_models.transmit.modulator:modulate",
    "metamux_sim.bench.runner:Case",
    "metamux_sim.bench.runner:check",
    "metamux_sim.dut:Dut",
    "metamux_sim.loop:Simulator",
    "metamux_sim.stimulus:chips",
    "metamux_sim.stimulus:frames",
]


def arguments(function):
    """Each argument's place, or "keyword", and its default if that is a plain value."""
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        is_plain = isinstance(each.default, str | int | float | None)
        default = "needed" if each.default is each.empty else is_plain and repr(each.default)
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found[each.name] = f"{'keyword' if each.kind is each.KEYWORD_ONLY else place} {default}"
    return found


def described(path):
    thing = pkgutil.resolve_name(path)
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return {}
    found = {"()": arguments(thing)}
    if inspect.isclass(thing):
        for name, member in inspect.getmembers(thing):
            is_ours = any(name in vars(k) for k in thing.__mro__ if "metamux" in k.__module__)
            if is_ours and name[0] != "_" and name != "elaborate":
                found[name] = arguments(member) if inspect.isroutine(member) else {}
        if is_dataclass(thing):
            found |= {name: {} for name in thing.__dataclass_fields__}
    return found


def names():
    return [*SHOWN, *(f"metamux_host:{name}" for name in metamux_host.__all__)]


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"metamux_host.cli.{command}").add_arguments(parser)
    return {
        flag: {"switch": action.nargs == 0} | {str(choice): {} for choice in action.choices or ()}
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def registers():
    declared = import_module("metamux_models.registers").REGISTERS
    return {
        name: f"{each.address:#x} {each.bits} bits {each.access.name} signed={each.signed}"
        for name, each in declared.items()
    }


def verilog_ports():
    """By file: the ports of the module that has the file's name."""
    with tempfile.TemporaryDirectory() as folder:
        paths = metamux_host.export_verilog(SMALL, out=folder)
        return {path.name: _ports(path) for path in paths if path.suffix in (".v", ".hex")}


def _ports(path):
    module = re.search(rf"^module {path.stem}\(.*?^endmodule", path.read_text(), re.M | re.S)
    declarations = re.findall(r"^  ((?:in|out)put.*) (\w+);$", module[0] if module else "", re.M)
    return {name: kind for kind, name in declarations}


if __name__ == "__main__":
    surface = {
        "python": {path: described(path) for path in names()},
        "flags": {command: flags(command) for command in cli.COMMANDS},
        "registers": registers(),
        "verilog": verilog_ports(),
    }
    rows = (
        f'"{kind}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in part.items()) + "\n}"
        for kind, part in surface.items()
    )
    print("{" + ",\n".join(rows) + "}")
