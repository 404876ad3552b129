"""Components compiled by Verilator and g++. One compile serves both the loop and cocotb."""

import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from metamux_hdl.export.cache import cached
from metamux_models.errors import MetamuxError

from .simulators import find_icarus, find_verilator, verilator_environment

TOP = "dut"

_NATIVE = Path(__file__).with_name("native")
_CXX_FLAGS = ["-std=gnu++17", "-fPIC", "-w", "-pipe"]
_VERILATOR_FLAGS = [
    *("--cc", "--vpi", "--prefix", "Vdesign", "--timescale", "1ns/1ns"),
    *("-O3", "--x-assign", "0", "--x-initial", "0", "--no-timing", "--no-assert"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
]


def port_names(verilog: str, top: str = TOP) -> list[str]:
    header = re.search(rf"^module {top} ?\((.*?)\);", verilog, re.MULTILINE | re.DOTALL)
    if header is None:
        raise MetamuxError(f"the Verilog has no module {top}")
    return re.findall(r"\w+", header[1])


def loop_library(verilog: str, *, waves: bool = False) -> Path:
    """A shared library of the design and native/loop.cpp."""
    extras = [('#include "loop.cpp"', "-O2")]
    if waves:
        extras.append(('#include "verilated_vcd_c.cpp"', "-O1"))
    return _linked(verilog, waves, extras, ["-shared", "-Wl,-Bsymbolic"])


def cocotb_program(verilog: str, top: str = TOP) -> Path:
    """An executable of the design and cocotb's own main program."""
    from cocotb_tools.config import libs_dir, share_dir

    main = (share_dir / "lib" / "verilator" / "verilator.cpp").read_text()
    flags = [f"-L{libs_dir}", f"-Wl,-rpath,{libs_dir}", "-lcocotbvpi_verilator", "-rdynamic"]
    return _linked(verilog, False, [(f'#include "verilated_vpi.cpp"\n{main}', "-O0")], flags, top)


def icarus_program(verilog: str, top: str = TOP) -> Path:
    """What Icarus's vvp runs."""
    icarus = find_icarus()
    arguments = ["-g2012", "-s", top, "-f", "options", "-o", "design.vvp", "design.v"]

    def make(folder: Path) -> None:
        (folder / "options").write_text("+timescale+1ns/1ns\n")
        (folder / "design.v").write_text(verilog)
        _run([*icarus.command, *arguments], folder)

    # The program names its installation's libraries by their paths.
    return cached("icarus", [verilog, str(icarus), *arguments], make) / "design.vvp"


def run_verilator(*arguments: str, folder: Path) -> str:
    verilator = find_verilator()
    return _run([*verilator.command, *arguments], folder, verilator_environment(verilator))


def _linked(
    verilog: str, waves: bool, extras: list[tuple[str, str]], flags: list[str], top: str = TOP
) -> Path:
    runtime = "".join(f'#include "verilated{part}.cpp"\n' for part in ("", "_threads", "_dpi"))
    with ThreadPoolExecutor() as pool:
        shared = pool.map(_shared_object, *zip((runtime, "-O1"), *extras, strict=True))
        design = _design_objects(verilog, waves, top)
        # Of the copies of an inline function the linker keeps the first: let it be the fast one.
        objects = [str(path) for path in (design / "fast.o", design / "slow.o", *shared)]
    command = [_compiler(), *objects, "-o", "linked", "-pthread", *flags]
    return cached("linked", command, lambda folder: _run(command, folder)) / "linked"


def _shared_object(source: str, optimization: str) -> Path:
    folder = cached(
        "runtime",
        [source, optimization, *_toolchain()],
        lambda folder: _compile(source, folder / "part.o", optimization),
    )
    return folder / "part.o"


def _design_objects(verilog: str, waves: bool, top: str) -> Path:
    flags = [*_VERILATOR_FLAGS, "--top-module", top, *(["--trace-vcd"] if waves else [])]

    def make(folder: Path) -> None:
        ports = port_names(verilog, top)
        # cocotb sees the ports alone, which leaves Verilator free to optimize all the rest.
        public = [f'public_flat_rw -module "{top}" -var "{port}"' for port in ports]
        (folder / "ports.vlt").write_text("\n".join(["`verilator_config", *public, ""]))
        (folder / "design.v").write_text(verilog)
        run_verilator(*flags, "ports.vlt", "design.v", folder=folder)

        # Two compiles: of what runs each cycle, and of what runs once and needs no optimizing.
        fast, slow = "", ""
        for path in sorted(folder.glob("obj_dir/*.cpp")):
            if "Slow" in path.name or path.name == "Vdesign__Syms.cpp":
                slow += f'#include "{path.name}"\n'
            else:
                fast += f'#include "{path.name}"\n'
        members = " ".join(f"PORT({mangled(port)})" for port in ports)
        fast += f'#define PORTS {members}\n#include "model.cpp"\n'

        def compile_part(source: str, name: str, optimization: str) -> None:
            options = [optimization, f"-DVM_TRACE={waves:d}"]
            _compile(source, folder / name, *options, "-Iobj_dir", "-include", _headers(*options))

        with ThreadPoolExecutor() as pool:
            slow_job = pool.submit(compile_part, slow, "slow.o", "-O0")
            compile_part(fast, "fast.o", "-O1")  # -O2 takes half as long again, and is no faster
            slow_job.result()
        shutil.rmtree(folder / "obj_dir")

    return cached("design", [verilog, *flags, *_toolchain()], make)


def _headers(*flags: str) -> str:
    """Verilator's headers, precompiled: parsing them takes longer than compiling a small block."""
    text = '#include "verilated.h"\n#include "verilated_dpi.h"\n'
    folder = cached(
        "runtime",
        [text, *flags, *_toolchain()],
        lambda folder: _compile(text, folder / "headers.h.gch", *flags),
    )
    return str(folder / "headers.h")


def mangled(port: str) -> str:
    """A port's name in Verilator's C++, which keeps double underscores for itself."""
    return port.replace("__", "___05F")


def _compile(source: str, target: Path, *flags: str) -> None:
    """`x.o` is compiled from the source `x.cpp`, and `x.h.gch` from the header `x.h`."""
    file = target.with_suffix(".cpp" if target.suffix == ".o" else "")
    file.write_text(source)
    include = f"{find_verilator().root}/include"
    options = [*_CXX_FLAGS, *flags, f"-I{_NATIVE}", f"-I{include}", f"-I{include}/vltstd"]
    _run([_compiler(), *options, "-c", file.name, "-o", target.name], target.parent)


def _compiler() -> str:
    name = os.environ.get("CXX", "g++")
    if shutil.which(name) is None:
        raise MetamuxError(f"simulating the RTL needs a C++ compiler, and {name} is not installed")
    return name


@cache
def _toolchain() -> list[str]:
    """All that a compile depends on, apart from its source."""
    ours = [path.read_text() for path in sorted(_NATIVE.iterdir())]
    compiler = _run([_compiler(), "--version"], _NATIVE)
    return [
        find_verilator().version,
        compiler,
        os.uname().machine,
        *_CXX_FLAGS,
        *ours,
    ]


def _run(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> str:
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        lines = result.stderr.splitlines()
        causes = [line for line in lines if "error" in line.lower()] or lines
        cause = causes[0] if causes else f"exit status {result.returncode}"
        raise MetamuxError(f"{Path(command[0]).name} failed: {cause}")
    return result.stdout
