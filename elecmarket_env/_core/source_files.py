"""The source code on which a user's class depends, so that an edit makes a different run."""

import ast
import contextlib
import functools
import inspect
import sys
from pathlib import Path

OWN_PACKAGE = __name__.partition(".")[0]


def source_of(loaded: type) -> list[bytes]:
    """Its module's file, and those beside it that this imports, directly or not.

    An installed package counts without its neighbours, and a class in a script or notebook counts alone.
    """
    if loaded.__module__.partition(".")[0] == OWN_PACKAGE:
        return []  # the release tells these apart
    module = sys.modules.get(loaded.__module__)
    path = Path(getattr(module, "__file__", None) or "").absolute()
    depth = loaded.__module__.count(".") + (path.name == "__init__.py")
    if loaded.__module__ == "__main__" or path.suffix != ".py" or depth >= len(path.parents):
        with contextlib.suppress(OSError, TypeError):
            return [inspect.getsource(loaded).encode()]
        return []
    root, package = path.parents[depth], loaded.__module__.partition(".")[0]
    is_installed = root.name in ("site-packages", "dist-packages")
    found: dict[Path, bytes] = {}
    unread = [path]
    while unread:
        if (file := unread.pop()) in found or not file.is_file():
            continue
        found[file] = file.read_bytes()
        for level, parts in _imports(found[file]):
            if level or (parts[0] == package if is_installed else parts[0] != OWN_PACKAGE):
                place = file.parents[min(level, len(file.parents)) - 1] if level else root
                for part in parts:
                    unread += [place / f"{part}.py", place / part / "__init__.py"]
                    place /= part
    return list(found.values())


@functools.lru_cache(maxsize=256)
def _imports(source: bytes) -> list[tuple[int, list[str]]]:
    """The leading dots and the dotted name of all that may be a module."""
    names = []
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [(0, each.name.split(".")) for each in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = node.module.split(".") if node.module else []
                names += [(node.level, [*module, each.name]) for each in node.names]
    return names
