"""The modem's registers from a cocotb test, over AXI4-Lite."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cocotb.task import bridge, resume
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from metamux_models.errors import MetamuxError

_Result = TypeVar("_Result")


class AxiLiteWords:
    """A `Bus` for the register driver. The driver blocks, so it must be called through `call`."""

    def __init__(self, scope: Any, clock: Any, name: str = "s_axi", *, base: int = 0) -> None:
        logging.getLogger(f"cocotb.{scope._name}.{name}").setLevel(logging.WARNING)
        self._master, self._base = AxiLiteMaster(AxiLiteBus.from_prefix(scope, name), clock), base

    async def call(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        """As in `driver = await bus.call(Driver, bus)` and `await bus.call(driver.load, link)`."""

        def blocking() -> _Result:
            return function(*args, **kwargs)

        return await bridge(blocking)()

    def read(self, addresses: Sequence[int]) -> list[int]:
        return resume(self._read)(addresses)

    def write(self, address: int, words: Sequence[int]) -> None:
        resume(self._write)(address, words)

    async def _read(self, addresses: Sequence[int]) -> list[int]:
        words = []
        for address in addresses:
            reply = await self._master.read(self._base + address, 4)
            if reply.resp != AxiResp.OKAY:
                raise MetamuxError(f"the block refused to read 0x{address:03X}")
            words.append(int.from_bytes(reply.data, "little"))
        return words

    async def _write(self, address: int, words: Sequence[int]) -> None:
        for word in words:
            reply = await self._master.write(self._base + address, word.to_bytes(4, "little"))
            if reply.resp != AxiResp.OKAY:
                raise MetamuxError(f"the block refused to write {word} to 0x{address:03X}")
