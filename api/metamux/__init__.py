"""An FPGA modem for meta-multiplexing: settings, measurements, exports and the register driver.

`metamux.hdl` has the Amaranth components, `metamux.model` the golden model of each, and
`metamux.testbench` the cocotb drivers and checker. Each name is imported when first used, so that
none needs the others' toolchains.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

import metamux_host as _host

if TYPE_CHECKING:
    from metamux_host import *  # noqa: F403

    from . import hdl as hdl
    from . import model as model
    from . import testbench as testbench

    __version__: str
else:
    __all__ = _host.__all__

    def __getattr__(name: str) -> object:
        if name in ("hdl", "model", "testbench"):
            return _import_module(f".{name}", __name__)
        if name == "__version__":
            return _import_module("importlib.metadata").version("metamux")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_host, name)

    def __dir__() -> list[str]:
        return __all__
