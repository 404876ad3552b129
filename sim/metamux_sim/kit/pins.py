"""One AXI4-Stream's pins, as they stand at a clock edge."""

from typing import Any


class StreamPins:
    def __init__(self, scope: Any, name: str) -> None:
        self.name = name
        self.data, self.valid, self.ready = (
            getattr(scope, f"{name}_t{pin}") for pin in ("data", "valid", "ready")
        )
        self.last = getattr(scope, f"{name}_tlast", None)

    @property
    def is_valid(self) -> bool:
        return self.valid.value == 1

    @property
    def is_ready(self) -> bool:
        return self.ready.value == 1

    @property
    def word(self) -> tuple[int, int]:
        """tdata and tlast."""
        return int(self.data.value), 0 if self.last is None else int(self.last.value)
