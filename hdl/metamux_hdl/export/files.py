"""The files that users take into their own designs."""

import hashlib
from dataclasses import asdict
from importlib.metadata import version

from metamux_models.settings import Link

from ..modem import AxiLiteModem
from .axi_stream import AxiStreams
from .blocks import BLOCKS
from .edits import for_four_state_simulators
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


def block_files(link: Link, block: str, prefix: str) -> dict[str, str]:
    """By file name: the Verilog of one of `BLOCKS` and, if taps come by stream, their words."""
    name, parts = f"{prefix}_{block}", BLOCKS[block].parts
    top = AxiStreams(BLOCKS[block].build(link) if parts is None else AxiLiteModem(link, parts))
    modules = for_four_state_simulators(to_verilog(top, name))
    files = {f"{name}.v": _header(link, block, name, top) + _lint_waivers(name) + modules}
    if parts is None:
        files[f"{name}_taps.hex"] = _tap_words(link, block, top)
    return files


def _lint_waivers(module: str) -> str:
    """Waivers that hold in the file of `module` alone, and that other tools skip."""
    lines = ["`ifdef VERILATOR", "`verilator_config"]
    for rule, message, reason in _WAIVERS:
        lines.append(f"// {reason}")
        lines.append(f'lint_off -rule {rule} -file "*{module}.v" -match "{message}"')
    return "\n".join([*lines, "`verilog", "`endif", "", ""])


def _header(link: Link, block: str, name: str, top: AxiStreams) -> str:
    settings = asdict(link)
    if not isinstance(link.pulse, str):
        settings["pulse"] = f"{link.overlap} given taps"
    lines = [
        f"{name}: the {block} of metamux {version('metamux')}. Generated; do not edit.",
        "",
        "Built for, and powers up with the taps of:",
        *(f"  {setting} = {value}" for setting, value in settings.items()),
    ]
    if not BLOCKS[block].is_modem:
        lines += ["", "For that link, drive:"]
        lines += [f"  {port} = {value}" for port, value in BLOCKS[block].input_values(link).items()]
    lines += ["", "Fields of tdata, where [0] is I and [1] is Q:"]
    lines += [f"  {line}" for line in top.describe()]
    return "".join(f"// {line}".rstrip() + "\n" for line in lines) + "\n"


def _tap_words(link: Link, block: str, top: AxiStreams) -> str:
    columns = {name: column.tolist() for name, column in BLOCKS[block].tap_writes(link).items()}
    words = [
        top.tdata("s_axis_taps", dict(zip(columns, numbers, strict=True)))
        for numbers in zip(*columns.values(), strict=True)
    ]
    digits = top.signature.members["s_axis_taps_tdata"].shape // 4
    title = f"// metamux taps, format {TAPS_FORMAT}: {len(words)} words for s_axis_taps, in order"
    return "\n".join([title, *(f"{word:0{digits}x}" for word in words), ""])
