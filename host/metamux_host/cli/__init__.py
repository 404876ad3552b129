"""The metamux command.

Each command is the module of its name in this package, with `add_arguments(parser)` and
`run(args)`. Its docstring is its help text, and `run` may return an exit status. Only the chosen
module is imported, so that `metamux --help` answers at once and needs no toolchain.
"""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from metamux_models.errors import MetamuxError, SettingsError

from ..lib.extras import naming_missing_extras
from ..lib.interrupts import unwrapping_interrupts

COMMANDS = {
    "demo": "run the paper's link and the whole modem in RTL simulation",
    "ber": "measure the bit error rate against Eb/N0",
    "tx": "send a file: to a recording, a pipe or a USRP",
    "rx": "get the file back from any of those",
    "plot": "overlay the results of ber",
    "threshold": "find the Eb/N0 at which a link reaches a BER",
    "verilog": "write the blocks as Verilog with AXI ports",
    "regress": "test the Verilog against the model, with cocotb",
    "build": "make a bitstream for an FPGA board",
    "replay": "run a saved failed frame again, on any backend",
    "rfnoc": "write the modem as an RFNoC block, for a USRP's image",
    "usrp": "start a software USRP, to try scripts with no radio",
    "doctor": "check the tools, UHD and a USRP",
    "gnuradio": "install the modem as blocks of GNU Radio Companion",
    "paper": "recompute the paper's figures",
    "capacity": "the paper's capacity law and the true limits, for a pulse",
    "bandwidth": "the occupied bandwidth of a pulse or a recording",
}

_FAILED = 1
_BAD_USAGE = 2
_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    # Worker processes already fill the cores, and threads inside them would only contend.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with naming_missing_extras(), _stopping_cleanly(), unwrapping_interrupts():
            args = _parser(words[0] if words else "").parse_args(words)
            args.command_line = ["metamux", *words]
            return args.run(args) or 0
    except SettingsError as error:
        return _fail(str(error), _BAD_USAGE)
    except MetamuxError as error:
        return _fail(str(error), _FAILED)
    except BrokenPipeError:  # as in `metamux ... | head`; Python must not flush stdout at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", _FAILED)
    except KeyboardInterrupt as advice:
        return _fail(": ".join(["interrupted", *advice.args]), _INTERRUPTED)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat `kill` and a closed terminal as Ctrl-C, which saves results and stops radios."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    caught = [n for n in numbers if is_main and signal.getsignal(n) is signal.SIG_DFL]
    for number in caught:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes `-3:0:1` and `-5e-3` as values."""

    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message} (see {self.prog} --help)")

    def _parse_optional(self, word: str):  # type: ignore[no-untyped-def]
        is_number = word[:1] == "-" and word[1:].lstrip(".")[:1].isdigit()
        return None if is_number else super()._parse_optional(word)


def _parser(chosen: str) -> _Parser:
    parser = _Parser(
        prog="metamux",
        description="An FPGA modem for meta-multiplexing, with its models and test bench.",
    )
    if chosen == "--version":  # reading the metadata would slow every other start
        print("metamux", import_module("importlib.metadata").version("metamux"))
        parser.exit()
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f".{name}", __name__)
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser


def _fail(message: str, status: int) -> int:
    print(f"metamux: {message}", file=sys.stderr)
    return status
