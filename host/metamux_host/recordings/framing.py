"""How a file's pieces travel in the modem's frames."""

from metamux_models.coding.ldpc import DEFAULT_RATE
from metamux_models.coding.modem import CodedModem
from metamux_models.coding.receiver import FrameReceiver
from metamux_models.errors import SettingsError
from metamux_models.frame import TAG_BITS, require_modem
from metamux_models.receiver import Receiver
from metamux_models.settings import Link


class PlainModem:
    """One piece in each frame. An outer code offers the same members, with larger pieces.

    link: what goes on the air.
    frame_bytes: of the file, in one piece.
    air_frames: the modem's frames for one piece.
    fields: what a recording's metadata says of the code.
    """

    def __init__(self, link: Link) -> None:
        require_modem(link)
        self.link, self.frame_bytes, self.air_frames = link, link.frame_bytes, 1
        self.fields: dict[str, str] = {}

    def tag_bits(self, length: int, last: bool) -> int:
        return TAG_BITS

    def payloads(self, payload: bytes, sequence: int, last: bool, tag: int = 0) -> list[bytes]:
        """The tag goes in the frame's own header."""
        return [payload]

    def receiver(self, hard: FrameReceiver | None = None) -> FrameReceiver:
        """Gives a `Frame` for each piece, from the model or from the `hard` receiver's frames."""
        return hard or Receiver(self.link)


Framing = PlainModem | CodedModem


def framing(link: Link, fec: str, ldpc_frame: str | None, ldpc_rate: str | None = None) -> Framing:
    if fec == "ldpc":
        return CodedModem(link, ldpc_frame or "normal", ldpc_rate or DEFAULT_RATE)
    if fec != "none":
        raise SettingsError(f"fec must be none or ldpc, not {fec!r}")
    for name, choice in (("ldpc_frame", ldpc_frame), ("ldpc_rate", ldpc_rate)):
        if choice is not None:
            raise SettingsError(f"{name} is an option of fec ldpc")
    return PlainModem(link)
