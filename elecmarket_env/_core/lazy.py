"""Putting off imports, so that a program loads only the parts that it uses.

This runs before the command can catch Ctrl-C, so it imports nothing that takes time.
"""

from __future__ import annotations

import gc
import sys
from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any


def import_quickly(module: str) -> ModuleType:
    """Import with the garbage collector paused. It would search a growing heap many times, in vain."""
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()
    try:
        return import_module(module)
    finally:
        if not gc.get_freeze_count():  # count the new objects as old, which are searched least often
            gc.freeze()
            gc.unfreeze()
        gc.enable()


class LazyNames:
    """A package's `__getattr__` and `__dir__`, for its submodules and the names that it only declares.

    A name is declared by `from .module import name` under `if TYPE_CHECKING:`, where editors see it too.
    """

    def __init__(self, package: str) -> None:
        self._package: Any = sys.modules[package]
        self._homes: dict[str, str] = {}

    def get(self, name: str) -> Any:
        package = self._package.__name__
        if home := self._declared().get(name):
            module = import_quickly(home)
            value = getattr(module, name) if hasattr(module, name) else import_quickly(f"{home}.{name}")
        elif name in self._submodules():
            value = import_quickly(f"{package}.{name}")
        else:
            raise AttributeError(
                f"module {package!r} has no attribute {name!r}", name=name, obj=self._package
            )
        setattr(self._package, name, value)
        return value

    def list(self) -> list[str]:
        return sorted({*vars(self._package), *self._declared(), *self._submodules()})

    def _declared(self) -> dict[str, str]:
        """The module of each declared name."""
        if not self._homes:
            import ast
            from importlib.util import resolve_name

            package = self._package.__name__
            nodes = ast.walk(ast.parse(self._package.__spec__.loader.get_source(package)))
            self._homes = {
                each.name: resolve_name("." * node.level + node.module, package)
                for node in nodes
                if isinstance(node, ast.ImportFrom) and node.level and node.module
                for each in node.names
            }
        return self._homes

    def _submodules(self) -> set[str]:
        import pkgutil

        return {each.name for each in pkgutil.iter_modules(self._package.__path__) if each.name[0] != "_"}


def when_imported(module: str, action: Callable[[ModuleType], None]) -> None:
    """Call `action` on the module: now if it is loaded, and otherwise as soon as anyone imports it."""
    if sys.modules.get(module):
        action(import_module(module))
    else:
        sys.meta_path.insert(0, _Watcher(module, action))


class _Watcher:
    """A finder that lets the others find one module, and then stands in for that module's loader."""

    def __init__(self, module: str, action: Callable[[ModuleType], None]) -> None:
        self._module, self._action, self._is_searching = module, action, False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != self._module or self._is_searching:
            return None
        from importlib.util import find_spec

        self._is_searching = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._is_searching = False
        if spec and spec.loader:
            spec.loader = _LoaderWithAction(spec.loader, self._finish)
        return spec

    def _finish(self, module: ModuleType) -> None:
        self._module = ""  # it stays on the path, which another thread may be walking
        self._action(module)


class _LoaderWithAction:
    def __init__(self, loader: Any, action: Callable[[ModuleType], None]) -> None:
        self._loader, self._action = loader, action

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._action(module)
