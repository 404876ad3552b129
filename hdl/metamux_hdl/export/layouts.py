"""The numbers inside a nested layout."""

from collections.abc import Iterator
from typing import NamedTuple

from amaranth.hdl import Shape, ShapeLike, Value, ValueLike
from amaranth.lib import data


class Field(NamedTuple):
    path: tuple[str | int, ...]
    offset: int
    width: int
    signed: bool

    @property
    def name(self) -> str:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        return "".join(steps).lstrip(".") or "payload"

    def of(self, whole: ValueLike) -> Value:
        bits = Value.cast(whole)[self.offset : self.offset + self.width]
        return bits.as_signed() if self.signed else bits


def fields(shape: ShapeLike, path: tuple[str | int, ...] = (), offset: int = 0) -> Iterator[Field]:
    if (layout := as_layout(shape)) is None:
        number = Shape.cast(shape)
        yield Field(path, offset, number.width, number.signed)
    else:
        for key, member in layout:
            yield from fields(member.shape, (*path, key), offset + member.offset)


def as_layout(shape: ShapeLike) -> data.Layout | None:
    try:
        return data.Layout.cast(shape)
    except TypeError:
        return None


def in_bytes(shape: ShapeLike) -> ShapeLike:
    """A payload as AXI4-Stream carries it: `tdata`, of numbers in whole bytes, then `tlast`."""
    layout = as_layout(shape)
    if layout is None or isinstance(layout, data.ArrayLayout) or "last" not in dict(layout):
        return _widened(shape)
    members = {str(key): _widened(member.shape) for key, member in layout if key != "last"}
    return data.StructLayout(members | {"last": 1})


def _widened(shape: ShapeLike) -> ShapeLike:
    layout = as_layout(shape)
    if layout is None:
        number = Shape.cast(shape)
        return Shape(8 * -(-number.width // 8), number.signed)
    if isinstance(layout, data.ArrayLayout):
        return data.ArrayLayout(_widened(layout.elem_shape), layout.length)
    return data.StructLayout({str(key): _widened(member.shape) for key, member in layout})
