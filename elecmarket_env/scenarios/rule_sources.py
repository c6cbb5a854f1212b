"""The setting `rules`: from names and classes to instances. Naming a class runs its module."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._core.errors import InputError, brief
from .._core.user_code import class_beside, load_class


def load_rules(stated: object, folder: Path, place: str) -> list[Any]:
    """Each is a rule, its class, "module:Class", or {name = "module:Class", options = {...}}.

    A module is looked for in `folder` first.
    """
    listed = stated if isinstance(stated, list | tuple) else [] if stated is None else [stated]
    try:
        return [_load_rule(each, folder) for each in listed]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _load_rule(source: Any, folder: Path) -> Any:
    options: Any = {}
    if isinstance(source, Mapping):
        if not {"name"} <= source.keys() <= {"name", "options"} or not isinstance(
            source.get("options", {}), Mapping
        ):
            raise InputError(f'write {{name = "module:Class", options = {{...}}}}, and not {brief(source)}.')
        source, options = source["name"], source.get("options", {})
    if isinstance(source, str):
        source = load_class(class_beside(source, folder))
    elif not isinstance(source, type) and not options:
        return source
    try:
        inspect.signature(source).bind(**options)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{getattr(source, '__name__', brief(source))} cannot be built with the options "
            f"{brief(options)}: {error}."
        ) from None
    return source(**options)
