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
    try:
        return [_load_rule(each, folder) for each in _listed(stated)]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def with_option(stated: object, key: str, value: object) -> list[Any]:
    """The rules as a file states them, with the option that a key such as "Levy.rate" names set."""
    kind, _, option = key.partition(".")
    rules = [each if isinstance(each, Mapping) else {"name": each} for each in _listed(stated)]
    places = [k for k, rule in enumerate(rules) if _class_name(rule) == kind]
    if len(places) != 1:
        raise InputError(
            f"{brief(key)} sets an option of the rule {brief(kind)}, so `rules` in the study file must list "
            f"that class once, and lists it {len(places)} times."
        )
    options = rules[places[0]].get("options", {})
    if isinstance(options, Mapping):  # any other is refused on loading
        rules[places[0]] = {**rules[places[0]], "options": {**options, option: value}}
    return rules


def rules_label(stated: object) -> str:
    """The rules as a file states them, in a few words: "VCG + Levy(rate=3)", or "none"."""

    def label(rule: Any) -> str:
        options = rule.get("options") if isinstance(rule, Mapping) else None
        given = ", ".join(f"{k}={v}" for k, v in options.items()) if isinstance(options, Mapping) else ""
        return _class_name(rule) + f"({given})" * bool(given)

    return " + ".join(map(label, _listed(stated))) or "none"


def _listed(stated: object) -> list[Any]:
    return list(stated) if isinstance(stated, list | tuple) else [] if stated is None else [stated]


def _class_name(rule: Any) -> str:
    return str(rule.get("name") if isinstance(rule, Mapping) else rule).rpartition(":")[2]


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
