"""The bench's ends of a stream. At each clock edge they `observe`, then `drive` the next cycle."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from random import Random
from typing import Any


def pauses(random: Random, share: float) -> Iterator[bool]:
    """Spells of 1 to 128 cycles: short ones hit handshakes, long ones fill pipelines."""
    while True:
        yield from repeat(random.random() < share, 1 + random.getrandbits(random.randrange(8)))


class _Payload:
    """One number across several pins, lowest first, as tdata and tlast are."""

    def __init__(self, pins: list[Any]) -> None:
        self._pins = [(pin, len(pin)) for pin in pins]
        self.width = sum(width for _, width in self._pins)

    def get(self) -> int:
        number = 0
        for pin, width in reversed(self._pins):
            number = number << width | int(pin.value)
        return number

    def set(self, number: int) -> None:
        for pin, width in self._pins:
            pin.value = number & (1 << width) - 1
            number >>= width


class _End:
    def __init__(self, pins: dict[str, Any], name: str, names: dict[str, Any]) -> None:
        self.name = name
        self.payload = _Payload([pins[pin] for pin in names["payload"]])
        # A handshake that is always 1 has no pin.
        self.valid: Any = pins.get(names["valid"])
        self.ready = pins.get(names["ready"])
        self.position = 0
        self.pauses: Iterator[bool] = repeat(False)


class Source(_End):
    def __init__(
        self, pins: dict[str, Any], name: str, names: dict[str, Any], random: Random
    ) -> None:
        super().__init__(pins, name, names)
        self.payloads: Sequence[int] = ()
        self._random = random
        self._offering = False
        self._withdraw()

    def start(self, payloads: Sequence[int], pauses: Iterator[bool]) -> None:
        self.payloads, self.pauses, self.position = payloads, pauses, 0
        self._withdraw()

    def observe(self) -> bool:
        if not self._offering or (self.ready is not None and not self.ready.value):
            return False
        self.position += 1
        self._withdraw()
        return True

    def drive(self) -> None:
        if not next(self.pauses) and not self._offering and self.position < len(self.payloads):
            self._offering = True
            self.valid.value = 1
            self.payload.set(self.payloads[self.position])

    @property
    def awaited(self) -> list[Any] | None:
        """The pins whose rise alone can end this end's wait, or None if it is not waiting."""
        if self.position == len(self.payloads):
            return []
        return [self.ready] if self._offering else None

    def _withdraw(self) -> None:
        self._offering = False
        self.valid.value = 0
        # Without valid the payload means nothing, so a design must not mind what it is.
        self.payload.set(self._random.getrandbits(self.payload.width))


class Sink(_End):
    """Checks the stream rules, and each payload against the model's."""

    def __init__(
        self, pins: dict[str, Any], name: str, names: dict[str, Any], expect: dict[str, Any] | None
    ) -> None:
        super().__init__(pins, name, names)
        self.payloads: Sequence[int] = expect["payloads"] if expect else ()
        self._fields = expect["fields"] if expect else None
        self.start(repeat(False))

    def start(self, pauses: Iterator[bool], *, waits_for_valid: bool = False) -> None:
        self.pauses, self._waits_for_valid, self.position = pauses, waits_for_valid, 0
        self.held: int | None = None  # a payload that was offered and not yet taken
        self._set_ready(False)

    def observe(self) -> bool:
        if self.valid is not None and not self.valid.value:
            if self.held is not None:
                raise self._failure("valid fell before the transfer")
            return False
        payload = self.payload.get()
        if self.held not in (None, payload):
            raise self._failure("the payload changed before the transfer")
        if not self._is_ready:
            self.held = payload
            return False
        if self._fields is not None:
            self._compare(payload)
        self.held = None
        self.position += 1
        return self._fields is not None

    def drive(self) -> None:
        ready = not next(self.pauses) and not (self._waits_for_valid and self.held is None)
        if ready != self._is_ready:
            self._set_ready(ready)

    @property
    def awaited(self) -> list[Any] | None:
        return [self.valid] if self.valid is not None and not self.valid.value else None

    def _set_ready(self, ready: bool) -> None:
        self._is_ready = ready or self.ready is None
        if self.ready is not None:
            self.ready.value = ready

    def _compare(self, payload: int) -> None:
        if self.position == len(self.payloads):
            raise self._failure("the model gives no such transfer")
        for name, *place in self._fields or ():
            got, wanted = (_field(bits, *place) for bits in (payload, self.payloads[self.position]))
            if got != wanted:
                raise self._failure(f"{name} is {got}, but the model gives {wanted}")

    def _failure(self, what: str) -> AssertionError:
        return AssertionError(f"{self.name}[{self.position}]: {what}")


def _field(bits: int, offset: int, width: int, signed: bool) -> int:
    value = bits >> offset & (1 << width) - 1
    return value - (1 << width) if signed and value >> width - 1 else value
