"""The occupied bandwidth of a recording or, without one, of a pulse beside the paper's figures."""

import argparse
import json
from dataclasses import asdict

from metamux_models.errors import SettingsError
from metamux_models.theory.bandwidth import bandwidths, pulse_spectrum

from ..paper.occupancy import measure_bandwidth
from . import _flags

_TITLES = {
    "main_lobe": "main lobe, to -35 dB",
    "psd_35_db": "bounded PSD, 35 dB",
    "psd_50_db": "bounded PSD, 50 dB",
    "power_99": "99% of the power",
}
_PAPER: dict[object, dict[str, str]] = {
    "rect": {"psd_35_db": "49.30", "psd_50_db": "over 200", "power_99": "18.28"},
    "taylor35": {"psd_35_db": "3.16", "power_99": "2.35"},
    "taylor50": {"psd_50_db": "3.90", "power_99": "2.74"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", help="SigMF, or raw samples")
    parser.add_argument("--format", metavar="TYPE", help="of raw samples, such as cs16 or cf32")
    parser.add_argument("--sample-rate-hz", type=float, metavar="HZ", help="if the file has none")
    parser.add_argument("--json", action="store_true", help="print JSON")
    _flags.add_link_flags(parser)


def run(args: argparse.Namespace) -> None:
    reading = _flags.given(args, "format", "sample_rate_hz")
    if _flags.link_flags(args) if args.recording else reading:
        raise SettingsError("give either a recording and its flags, or a pulse's flags")
    if args.recording:
        widths, unit, paper = measure_bandwidth(args.recording, **reading), "Hz", {}
    else:
        link = _flags.link_from(args)
        widths, unit = bandwidths(pulse_spectrum(link.taps), link.overlap), "/T"
        paper = _PAPER.get(link.pulse, {})
    if args.json:
        record = {"format": "metamux-bandwidth", "format_version": 1, "unit": unit}
        print(json.dumps(record | asdict(widths), indent=2))
        return
    for name, width in asdict(widths).items():
        ours = "not reached" if width is None else f"{width:,.{0 if args.recording else 2}f} {unit}"
        print(
            f"{_TITLES[name]:<22}{ours:>14}" + (f"   paper: {paper[name]}" if name in paper else "")
        )
