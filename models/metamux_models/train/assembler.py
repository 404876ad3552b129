"""Writing the vector machine's instructions as arithmetic on named vectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .machine import MEMORY_WORDS, ONE_SHIFT, Factor, Group, Instruction, Target


@dataclass(frozen=True)
class Vector:
    """Evenly spaced words of the memory, the table or the output. It slices as a list does."""

    start: int
    length: int
    step: int = 1
    factor: Factor = Factor.MEMORY
    target: Target = Target.MEMORY
    conjugate: bool = False

    def __getitem__(self, index: int | slice) -> "Vector":
        index = slice(index, index + 1) if isinstance(index, int) else index
        picked = range(self.length)[index]
        start = self.start + self.step * picked.start
        return replace(self, start=start, length=len(picked), step=self.step * picked.step)

    def conj(self) -> "Vector":
        return replace(self, conjugate=not self.conjugate)

    def repeated(self, length: int) -> "Vector":
        return replace(self, length=length, step=0)


SCALAR = Vector(0, 1, 0, Factor.SCALAR, Target.SCALAR)


class Assembler:
    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.constants: dict[int, complex] = {}
        self._free = 0

    def vector(self, length: int) -> Vector:
        self._free += length
        assert self._free <= MEMORY_WORDS
        return Vector(self._free - length, length)

    def constant(self, value: complex) -> Vector:
        word = self.vector(1)
        self.constants[word.start] = value
        return word

    def multiply(
        self,
        to: Vector | Target,
        a: Vector,
        b: Vector | Factor | int,
        *,
        shift: int = ONE_SHIFT,
        group: Group = Group.EACH,
        onto: Vector | None = None,
        subtract: bool = False,
    ) -> None:
        """to = onto +- a * b / 2**shift, term by term."""
        if isinstance(b, Factor):
            b = Vector(0, 1, 0, b)
        elif isinstance(b, int):
            b = Vector(b, 1, 0, Factor.NUMBER)
        to = Vector(0, 1, target=to) if isinstance(to, Target) else to
        assert not b.conjugate and not (onto and b.factor == Factor.MEMORY)
        factors = (a.length, a.start, a.step, b.factor, b.start, b.step, a.conjugate)
        addend = (onto is not None, onto.start if onto else 0, subtract)
        self.instructions.append(Instruction(*factors, group, shift, *addend, to.target, to.start))

    def dot(
        self, to: Vector | Target, a: Vector, b: Vector, *, shift: int, negate: bool = False
    ) -> None:
        assert a.length == b.length
        self.multiply(to, a, b, shift=shift, group=Group.ALL, subtract=negate)

    @contextmanager
    def repeat(self, times: int) -> Iterator[None]:
        first = len(self.instructions)
        yield
        self.instructions[first] = self.instructions[first]._replace(loop_start=1)
        self.instructions[-1] = self.instructions[-1]._replace(repeats=times - 1)
