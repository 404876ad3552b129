"""The modem's registers. The RTL, the host's driver and docs/registers.md all come from here."""

from dataclasses import dataclass, replace
from enum import Enum, Flag

from ..formats import TIMING_GAIN_BITS, TRACKING_SHIFT_BITS
from ..settings import MAX_FRAME_BYTES, MAX_OVERLAP

ID = int.from_bytes(b"MMUX")
MAP_VERSION = 1
ADDRESS_BITS = 12
WORD_BITS = 32
COUNTER_BITS = 48
# Every access is answered within this many cycles, whatever the rest of the modem is doing.
ANSWER_CYCLES = 1024


class Part(Flag):
    TRANSMITTER = 1
    RECEIVER = 2
    TESTER = 4
    ALL = TRANSMITTER | RECEIVER | TESTER


class Access(Enum):
    STATUS = "read"
    CAPTURED = "read, as of the last `capture`"
    SETTING = "read and write"
    COMMAND = "write"


@dataclass(frozen=True)
class Register:
    """One number. If it is wider than a word, the upper word follows the lower."""

    name: str
    access: Access
    bits: int
    meaning: str
    signed: bool = False
    address: int = 0

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + 4 * -(-self.bits // WORD_BITS), 4)


@dataclass(frozen=True)
class Group:
    """Registers that are present in every build that has `part`."""

    name: str
    part: Part
    registers: tuple[Register, ...]


def _group(name: str, part: Part, address: int, *registers: Register) -> Group:
    placed = []
    for register in registers:
        placed.append(replace(register, address=address))
        address = placed[-1].addresses.stop
    return Group(name, part, tuple(placed))


def _status(name: str, bits: int, meaning: str) -> Register:
    return Register(name, Access.STATUS, bits, meaning)


def _captured(name: str, bits: int, meaning: str, signed: bool = False) -> Register:
    return Register(name, Access.CAPTURED, bits, meaning, signed)


def _counter(name: str, meaning: str) -> Register:
    return _captured(name, COUNTER_BITS, meaning)


def _setting(name: str, bits: int, meaning: str) -> Register:
    return Register(name, Access.SETTING, bits, meaning)


def _command(name: str, bits: int, meaning: str) -> Register:
    return Register(name, Access.COMMAND, bits, meaning)


# Add a register at the end of its group. Any other change needs a new MAP_VERSION.
GROUPS = (
    _group(
        "identity",
        Part(0),
        0x000,
        _status("id", 32, f'0x{ID:08X}, "MMUX".'),
        _status("map_version", 32, f"{MAP_VERSION}, the version of this map."),
        _status("frame_version", 8, "The version of the frame format."),
        _status("parts", 3, "Bit 0: has a transmitter. Bit 1: a receiver. Bit 2: the tester."),
        _status("decoder", 2, "0 is `best`, 1 is `sir`."),
        _status("max_overlap", 16, "The longest pulse that can be loaded."),
        _status("particles", 16, "Particles on each rail."),
        _status("lanes", 16, "Particles worked on in each cycle."),
        _status("lookahead", 16, "Taps of the look-ahead filter."),
        _status("sample_bits", 8, "Width of a sample's I and Q."),
        _status("tap_bits", 8, "Width of a table's entries."),
        _status("engines", 8, "How many frames the receiver works on in turn."),
    ),
    _group(
        "link",
        Part(0),
        0x080,
        _command(
            "restart",
            2,
            "Bit 0 resets the transmitter, the tester's source and noise, and `frames_sent`. "
            "Bit 1 resets the receiver, the checker and all other counters. "
            "Settings and tables stay.",
        ),
        _command("capture", 1, "Copies all counters and measurements in one cycle."),
        _setting("overlap", MAX_OVERLAP.bit_length(), "K, from 1 to `max_overlap`."),
        _setting(
            "frame_bytes",
            MAX_FRAME_BYTES.bit_length(),
            f"Payload bytes in a frame, from 1 to {MAX_FRAME_BYTES}.",
        ),
        _setting("tracking_shift", TRACKING_SHIFT_BITS, "Sets the tracker's gain for the pulse."),
        _command("table_select", 3, "Chooses the table to load, and goes to its first entry."),
        _command("table_value", 32, "The next entry, in two's complement."),
        _status("table_index", 16, "Entries taken since `table_select`."),
        _setting(
            "sturdy_tracking_shift",
            TRACKING_SHIFT_BITS,
            "As `tracking_shift`, behind the sturdy filter.",
        ),
        _setting("timing_gain", TIMING_GAIN_BITS, "Scales the timing error. 0 follows no clock."),
        _setting("sturdy_timing_gain", TIMING_GAIN_BITS, "The same, behind the sturdy filter."),
        _setting(
            "equalized_on",
            1,
            "In a build with `rx_equalized`, that stream runs and the clock is not followed.",
        ),
    ),
    _group(
        "receiver",
        Part.RECEIVER,
        0x100,
        _counter("frames_received", "Frames delivered."),
        _counter("frames_damaged", "Those of them that failed a CRC."),
        _counter("frames_dropped", "Frames lost because an output stalled."),
        _counter("clipped", "Samples at full scale, in the frames delivered."),
        _captured(
            "error_energy",
            32,
            "The latest frame's squared residuals. Bit 0 is set if they came through the sturdy "
            "filter, which changes their scale.",
        ),
        _captured("power", 32, "The power of the latest frame's pilots."),
        _captured(
            "carrier_step", 32, "The latest frame's carrier turn a sample, of 2^32.", signed=True
        ),
    ),
    _group(
        "tester",
        Part.TESTER,
        0x200,
        _setting("source_on", 1, "The PRBS source replaces `tx_payload`, which is held off."),
        _setting("checker_on", 1, "The checker takes the frames of `rx_payload` and `rx_status`."),
        _setting(
            "loopback",
            1,
            "The transmitter feeds the receiver. `tx_samples` is idle, `rx_samples` is discarded.",
        ),
        _setting("seed", 32, "Chooses the PRBS and the noise, which takes it at `restart`."),
        _setting(
            "noise_level",
            17,
            "Standard deviation of the noise on each transmitted rail, in 1/16 LSB.",
        ),
        _setting(
            "frame_samples", 16, "Samples in a frame on air, by which the checker keeps time."
        ),
        _command(
            "send_frames",
            32,
            "Frames to send after the one under way. The final one is marked `last`, so 0 stops.",
        ),
        _command("insert_errors", 16, "Flips one bit in each of this many bytes to come."),
        _status("busy", 1, "A burst is still being sent or, in loopback, decoded and checked."),
        _counter("frames_sent", "Frames that the source has begun."),
        _counter("frames_checked", "Frames compared with the PRBS."),
        _counter("frames_missed", "Frames that never arrived, between two good headers."),
        _counter("frame_errors", "Checked frames with a wrong bit."),
        _counter("bits", "Bits compared."),
        _counter("bit_errors", "Wrong bits."),
        _captured("squared_errors", 64, "Sum over the checked frames of their wrong bits squared."),
    ),
)

*_, RECEIVER_GROUP, TESTER_GROUP = GROUPS
# Images of release 0.1.0 lack these, and take only the first tables.
LATER_REGISTERS = (
    *("engines", "sturdy_tracking_shift", "timing_gain", "sturdy_timing_gain", "equalized_on"),
)
MEASUREMENTS = ("error_energy", "power", "carrier_step")
REGISTERS = {register.name: register for group in GROUPS for register in group.registers}
