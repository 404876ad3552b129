"""How a file's pieces travel in the modem's frames."""

from typing import Any

from metamux_models.frame import require_modem
from metamux_models.receiver import Receiver
from metamux_models.settings import Link


class PlainModem:
    """One piece in each frame. An outer code offers the same members, with larger pieces.

    link: what goes on the air.
    frame_bytes: of the file, in one piece.
    air_frames: the modem's frames for one piece.
    """

    def __init__(self, link: Link) -> None:
        require_modem(link)
        self.link, self.frame_bytes, self.air_frames = link, link.frame_bytes, 1

    def payloads(self, payload: bytes, sequence: int, last: bool) -> list[bytes]:
        return [payload]

    def receiver(self, hard: Any = None) -> Any:
        """Gives a `Frame` for each piece, from the model or from the `hard` receiver's frames."""
        return hard or Receiver(self.link)
