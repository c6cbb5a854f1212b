"""Users' classes, named as "module:Class" or "folder/file.py:Class".

The code of a folder imports the modules beside it first, also from inside a function, and never those of
another such folder. Only the standard library comes before them. `sys.path` is left alone: each of these
modules gets an `__import__` that knows its folder.

A module keeps its own name in `sys.modules`, so that users' pickles open, unless another module has that
name. Then it gets a suffix that stands for its folder.
"""

import builtins
import hashlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError, brief, suggest

_SUFFIX = re.compile(r"__in_[0-9a-f]{12}\b")
_folders: dict[str, "_Folder"] = {}
_owners: dict[str, "_Folder"] = {}  # by the top-level name in sys.modules


def load_class(name: str) -> Callable[..., Any]:
    """The class, or other callable. A relative path starts from the working folder. This runs its module."""
    module, _, attribute = name.rpartition(":")
    if not module:
        raise InputError(f"{brief(name)} names no class. Write it as module:Class, or folder/file.py:Class.")
    found = _load_module(Path(os.path.abspath(module)))
    if not callable(getattr(found, attribute, None)):
        classes = [key for key, value in vars(found).items() if isinstance(value, type)]
        raise InputError(f"{module} has no class {brief(attribute)}. {suggest(attribute, classes)}")
    return getattr(found, attribute)


def class_beside(name: str, folder: Path) -> str:
    """The name with the full path of its module, if that lies in `folder`. Nothing is imported."""
    place, module = os.path.split(name.rpartition(":")[0])
    top = folder / place / module.partition(".")[0]
    is_there = module and (os.path.isfile(f"{top}.py") or os.path.isdir(top))
    return str(folder.resolve() / name) if is_there else name


def name_of(loaded: type) -> str:
    """As module:Class, whatever else has been loaded."""
    return f"{_SUFFIX.sub('', loaded.__module__)}:{loaded.__qualname__}"


def full_name_of(loaded: type) -> str | None:
    """The name by which another process can load a class from a user's folder. None for any other class."""
    folder = _owners.get(loaded.__module__.partition(".")[0])
    return os.path.join(folder.path, name_of(loaded)) if folder and "." not in loaded.__qualname__ else None


def has_run_user_code() -> bool:
    """Whether this process may have been changed by code that `load_class` ran."""
    return bool(_folders)


def _load_module(path: Path) -> ModuleType:
    name, place = path.name.removesuffix(".py"), os.path.realpath(path.parent)
    if name in sys.stdlib_module_names and os.path.isfile(meant := path.parent / f"{name}.py"):
        raise InputError(f"{meant}: another module is called {name!r} (one of Python's). Rename this file.")
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    folder = _folders.setdefault(place, _Folder(place))
    invalidate_caches()
    folder.names.clear()  # files may have come or gone
    try:
        return import_module(folder.resolve(name))
    except (ImportError, SyntaxError, TypeError, ValueError) as error:
        cause = _SUFFIX.sub("", str(error))
        raise InputError(
            f"The module {path.name!r} cannot be imported from {path.parent}: {cause}."
        ) from None


class _Folder:
    def __init__(self, path: str) -> None:
        self.path, self.suffix = path, f"__in_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
        self.builtins = vars(builtins) | {"__import__": self._import}
        self.names: dict[str, str] = {}  #: the top-level names that `resolve` has settled

    def find(self, top: str) -> ModuleSpec | None:
        if top in sys.stdlib_module_names or top in ("__main__", __name__.partition(".")[0]):
            return None
        return PathFinder.find_spec(top, [self.path])

    def resolve(self, name: str) -> str:
        """The name in `sys.modules` of what this folder's code means by `name`."""
        top, dot, rest = name.partition(".")
        if top not in self.names or (top in _owners and _owners[top] is not self):
            self.names[top] = self._choose_name(top)
        return self.names[top] + dot + rest

    def _choose_name(self, top: str) -> str:
        own, usual = self.find(top), _usual_spec(top)
        if own is None or (usual and not own.origin):  # a bare directory comes last, as in Python
            if not usual and any(folder.find(top) for folder in _folders.values()):
                raise ModuleNotFoundError(f"No module named {top!r}", name=top)
            return top
        if top + self.suffix in _owners:
            return top + self.suffix
        if top in sys.modules:
            is_free = _place_of(getattr(sys.modules[top], "__spec__", None)) == _place_of(own)
        else:
            is_free = usual is None or _place_of(usual) == _place_of(own)
        name = top if is_free else top + self.suffix
        _owners[name] = self
        return name

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        return builtins.__import__(name if level else self.resolve(name), globals, locals, fromlist, level)


class _Finder:
    """Finds the modules of users' folders, also for `importlib` and for unpickling."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if path is not None:
            folder = _owners.get(top)
            spec = folder and PathFinder.find_spec(name, path)
        else:
            folder = _folder_of(name)
            spec = folder and folder.find(name.removesuffix(folder.suffix))
        if not (folder and spec):
            return None
        _owners[top] = folder
        if not spec.origin:  # a directory without __init__.py, whose path must not follow sys.path
            locations, spec = list(spec.submodule_search_locations or ()), ModuleSpec(name, None)
            spec.submodule_search_locations = locations
        elif isinstance(spec.loader, SourceFileLoader):
            return spec_from_file_location(name, spec.origin, loader=_Loader(name, spec.origin))
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = _owners[self.name.partition(".")[0]].builtins
        super().exec_module(module)


def _folder_of(name: str) -> _Folder | None:
    """The folder that supplies a top-level name. It never hides what Python would find without it."""
    for folder in (*filter(None, [_owners.get(name)]), *reversed(_folders.values())):
        if own := folder.find(name.removesuffix(folder.suffix)):
            usual = _usual_spec(name)
            if usual is None or (own.origin and _place_of(usual) == _place_of(own)):
                return folder
    return None


def _usual_spec(top: str) -> ModuleSpec | None:
    """What Python would import, were it not for users' folders."""
    if top in sys.modules and top not in _owners:
        return getattr(sys.modules[top], "__spec__", None) or ModuleSpec(top, None)
    specs = (finder.find_spec(top, None) for finder in sys.meta_path if finder is not _Finder)
    return next(filter(None, specs), None)


def _place_of(spec: ModuleSpec | None) -> str | None:
    place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    return os.path.realpath(place) if place else None
