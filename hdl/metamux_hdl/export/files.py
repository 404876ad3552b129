"""The files that users take into their own designs."""

import hashlib
from dataclasses import asdict

from metamux_models.settings import Link

from ..modem import AxiLiteModem, Modem
from .axi_stream import AxiStreams
from .blocks import BLOCKS
from .c_headers import registers_header, tables_header, tables_json
from .edits import for_four_state_simulators
from .header import write_header
from .interrupt import InterruptingModem
from .packaging import fusesoc_core, vivado_script
from .svd import svd
from .verilog import to_verilog

TAPS_FORMAT = 1

_FIRST_SETTINGS = (
    *("overlap", "pulse", "decoder", "particles", "lookahead", "frame_bytes", "max_overlap"),
    *("lanes", "sample_bits", "tap_bits"),
)

# Verilator's rule, the part of its messages that is waived, and why that is harmless.
_WAIVERS = (
    ("DECLFILENAME", "*", "a block's submodules share its file"),
    ("PROCASSINIT", "*", "registers have power-up values"),
    ("UNUSEDSIGNAL", "*", "Amaranth names every field of a struct, and every bit of a sum"),
    ("WIDTHEXPAND", "*", "Yosys leaves the widening of operands to Verilog's rules"),
    ("WIDTHTRUNC", "Logical operator LOGNOT*", "Yosys writes x == 0 as !x"),
    ("WIDTHTRUNC", "*SHIFTR generates*", "Yosys writes x[i] as a shift and a truncation"),
    ("CASEINCOMPLETE", "*", "defaults stand before each case; LATCH would show a missing one"),
    ("ASCRANGE", "*[-1:0]*", "the index of a single item has no bits"),
    ("UNSIGNED", "*", "some settings make a comparison constant"),
    ("TIMESCALEMOD", "*", "there are no delays, so any timescale will do, or none"),
    ("MULTITOP", "*", "a design need not use every exported block"),
    ("VARHIDDEN", "*", "a signal may have the name that you give the instance"),
)


def default_prefix(link: Link) -> str:
    """Differs for any two links, so that their exports can share a design.

    Users' sources hold these names, so a setting that was added later counts only where it is used.
    """
    usual = asdict(Link())
    settings = ", ".join(
        f"{name}={value!r}"
        for name, value in asdict(link).items()
        if name in _FIRST_SETTINGS or value != usual[name]
    )
    return f"metamux_k{link.overlap}_{hashlib.sha256(f'Link({settings})'.encode()).hexdigest()[:6]}"


def block_files(
    link: Link, block: str, prefix: str, *, interrupt: bool = False, equalized: bool = False
) -> dict[str, str]:
    """By file name: the Verilog of one of `BLOCKS`, and all that belongs to that block alone."""
    name, parts = f"{prefix}_{block}", BLOCKS[block].parts
    if parts is None:
        top = AxiStreams(BLOCKS[block].build(link))
    elif interrupt:
        top = AxiStreams(InterruptingModem(Modem(link, parts, equalized)))
    else:
        top = AxiStreams(AxiLiteModem(link, parts, equalized))
    modules = for_four_state_simulators(to_verilog(top, name))
    header = write_header(link, block, name, top.describe())
    files = {f"{name}.v": header + _lint_waivers(name) + modules}
    description = f"The {block} of metamux, for pulses of up to {link.max_overlap} chips"
    if parts is None:
        files[f"{name}_taps.hex"] = _tap_words(link, block, top)
        others = [f"{name}_taps.hex"]
    else:
        files[f"{name}.svd"] = svd(link, parts, name, equalized)
        files[f"{name}_ip.tcl"] = vivado_script(name, description, top.signature.members)
        others = [f"{name}.svd", *software_files(link, prefix)]
    return files | {f"{name}.core": fusesoc_core(name, description, others)}


def software_files(link: Link, prefix: str) -> dict[str, str]:
    """What a processor needs, for any block with registers."""
    return {
        f"{prefix}_registers.h": registers_header(),
        f"{prefix}_tables.h": tables_header(link, prefix),
        f"{prefix}_tables.json": tables_json(link),
    }


def _lint_waivers(module: str) -> str:
    """Waivers that hold in the file of `module` alone, and that other tools skip."""
    lines = ["`ifdef VERILATOR", "`verilator_config"]
    for rule, message, reason in _WAIVERS:
        lines.append(f"// {reason}")
        lines.append(f'lint_off -rule {rule} -file "*{module}.v" -match "{message}"')
    return "\n".join([*lines, "`verilog", "`endif", "", ""])


def _tap_words(link: Link, block: str, top: AxiStreams) -> str:
    columns = {name: column.tolist() for name, column in BLOCKS[block].tap_writes(link).items()}
    words = [
        top.tdata("s_axis_taps", dict(zip(columns, numbers, strict=True)))
        for numbers in zip(*columns.values(), strict=True)
    ]
    digits = top.signature.members["s_axis_taps_tdata"].shape // 4
    title = f"// metamux taps, format {TAPS_FORMAT}: {len(words)} words for s_axis_taps, in order"
    return "\n".join([title, *(f"{word:0{digits}x}" for word in words), ""])
