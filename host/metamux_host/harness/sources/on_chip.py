"""The on-chip tester's counters, as the harness's counts."""

from ...devices.driver import Driver
from ..counts import Counts


def tester_counts(receiver: Driver, captured: dict[str, int], frames_sent: int) -> Counts:
    """The counts of a finished burst. As on the other backends, half of a missed frame is wrong."""
    frame_bits = 8 * receiver.link.frame_bytes
    checked = captured["frames_checked"]
    frames = max(frames_sent, checked)
    missed = frames - checked
    quality = receiver.quality(captured)
    return Counts(
        frames=frames,
        bits=frames * frame_bits,
        bit_errors=captured["bit_errors"] + (frames * frame_bits - captured["bits"]) // 2,
        frame_errors=captured["frame_errors"] + missed,
        squared_errors=captured["squared_errors"] + missed * (frame_bits // 2) ** 2,
        events={
            "missed_frames": missed,
            "false_frames": frames - frames_sent,
            "crc_failures": captured["frames_damaged"],
        },
        measured={"measured_ebn0_db": quality.ebn0_db} if quality else {},
    )
