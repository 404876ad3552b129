"""A result as text, a row at a time."""

from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from .result import Point, Result
from .sweep import BACKENDS, Sweep

PAPER_EBN0_DB = 45.0
PAPER_BER = 1e-5

_ROW = "{:>8}  {:>13}  {:>10}  {:>9}  {:>12}  {:>9}  {:<18}  {:<16}  {}"
_COLUMNS = (
    *("Eb/N0 dB", "bits", "bit errors", "frames", "frame errors"),
    *("BER", "95% interval", "stopped by", ""),
)


def is_papers_link(link: Link) -> bool:
    paper = Link()
    return (link.pulse, link.overlap) == (paper.pulse, paper.overlap)


def describe_pulse(link: Link) -> str:
    return f"K = {link.overlap}, {link.pulse if isinstance(link.pulse, str) else 'own taps'}"


def describe(sweep: Sweep) -> list[str]:
    """The phrases that tell sweeps apart."""
    link = sweep.link
    particles = "" if link.decoder == "viterbi" else f" with {link.particles} particles"
    channel = "" if sweep.backend in ("serial", "uhd") else f"{sweep.channel.kind} channel"
    if sweep.channel.radio:
        radio = sweep.channel.radio if isinstance(sweep.channel.radio, str) else "own radio"
        rate = sweep.channel.chip_rate_hz
        channel += f", {radio}" + (f" at {rate / 1e6:g} Mchip/s" if rate else "")
        channel += ", default design" if link.phase_noise is None else ""
    code = "" if sweep.fec == "none" else sweep.fec.upper()
    if "experiment" in sweep.options:
        channel = f"{sweep.options['experiment']} experiment"
    return [describe_pulse(link), link.decoder + particles, code, channel, BACKENDS[sweep.backend]]


def print_point(result: Result, point: Point) -> None:
    if point is result.points[0]:
        print(_heading(result))
    print(_row(point), flush=True)


def _heading(result: Result) -> str:
    lines = [", ".join(filter(None, describe(result.sweep)))]
    if result.sweep.backend == "rtl":
        lines[0] += " (Verilator {verilator}, Yosys {yosys})".format_map(result.versions)
    if {"overhead", "net_bits_per_chip"} <= result.details.keys():
        overhead, net = result.details["overhead"], result.details["net_bits_per_chip"]
        lines.append(f"Overhead {overhead:.1%}, net rate {net:.3f} bits a chip")
    lines += [f"Note: {note}" for note in result.details.get("notes", ())]
    return "\n".join([*lines, "", _ROW.format(*_COLUMNS).rstrip()])


def _row(point: Point) -> str:
    counts = point.counts
    notes = [f"{name} {number}" for name, number in counts.events.items() if number]
    if 2 * counts.frame_errors <= counts.frames:  # a receiver that fails misjudges the noise
        notes += [f"{name} {value:.4g}" for name, value in counts.measured.items()]
    return _ROW.format(
        f"{point.ebn0_db:g}",
        *(f"{n:,}" for n in (counts.bits, counts.bit_errors, counts.frames, counts.frame_errors)),
        f"{point.ber:.2e}" if counts.bit_errors else f"< {point.ber_high:.1e}",
        f"{point.ber_low:.1e} .. {point.ber_high:.1e}" if counts.bit_errors else "no errors",
        point.stopped_by or "unfinished",
        ", ".join(notes),
    ).rstrip()


def footing(result: Result) -> str:
    link = result.sweep.link
    cause = result.details.get("likely_cause")
    failure = f"\nFrames fail at {max(result.sweep.ebn0_db):g} dB; {cause}" if cause else ""
    if not result.sweep.has_floor:
        return failure
    floor = floor_ebn0_db(link.taps, PAPER_BER)
    text = f"{failure}\nFor BER 1e-5, any detector needs {floor:.1f} dB or more."
    return text + (f" The paper reports {PAPER_EBN0_DB:g} dB." if is_papers_link(link) else "")
