"""Module paths that a released manual showed, and that have moved since. They keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MOVED = {
    "metamux_host.driver": "metamux_host.devices.driver",
    "metamux_host.harness.source": "metamux_host.harness.sources.base",
    "metamux_models.register_page": "metamux_models.control.register_page",
    "metamux_models.register_values": "metamux_models.control.register_values",
    "metamux_models.registers": "metamux_models.control.registers",
}


class MovedModules:
    """An import finder and loader that answers an old name with the module itself."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        source = f"import runpy; runpy.run_module({MOVED[name]!r}, run_name='__main__')"
        return compile(source, name, "exec")


def keep_moved_modules() -> None:
    if not any(isinstance(finder, MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(MovedModules())
