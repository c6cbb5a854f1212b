"""The page of functions and classes, from their signatures and docstrings."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import elecmarket_env as em
from elecmarket_env._core.tidy import TidyTable
from elecmarket_env.envs import BatchedEnv
from elecmarket_env.studies.result import StudyResult

from .markdown import comments_of

SECTIONS = {
    "Environments": "parallel_env env batched_env sb3_env torchrl_env",
    "Training": "train Training nash_conv forced_deviation load_agent Seat run_study",
    "Games and rules": "Game Outcome clear_day Day Rule Played OfferCurves check_rule",
    "Scenarios and data": "load_scenario Scenario load_case Case load_profile Profile",
    "Clearing": "Market Clearing Status DayAheadMarket Schedule InitialState Store self_schedule "
    "iterate_prices",
    "Errors": "InputError ResetNeeded",
}
MODULES = {"Analysis": "analysis", "Agents": "agents", "Wrappers": "wrappers"}
RETURNED = (BatchedEnv, StudyResult, TidyTable)  #: users get these back, and never import them
WIDTH = 76


def api_page() -> Iterator[str]:
    yield "# API"
    yield (
        "Every public function and class, after `import elecmarket_env as em`. A shape such as [copy, agent] "
        "names the axes of an array. `**settings` are the [scenario's settings](settings.md)."
    )
    listed = {*" ".join(SECTIONS.values()).split(), *MODULES.values(), "__version__"}
    if missing := set(em.__all__) - listed:
        raise SystemExit(f"Give {sorted(missing)} a section in {__file__}.")
    for title, names in SECTIONS.items():
        yield f"## {title}"
        for name in names.split():
            yield from describe(f"em.{name}", getattr(em, name))
    for title, name in MODULES.items():
        module = getattr(em, name)
        yield from (f"## {title}", docstring(module))
        for member in sorted({*module.__all__, *getattr(module, "_DEEP", ())}):
            yield from describe(f"em.{name}.{member}", getattr(module, member))
    yield "## Other objects that functions return"
    for kind in RETURNED:
        yield from describe(kind.__name__, kind)


def describe(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if not inspect.isclass(thing):
        yield from (signature(name, thing), docstring(thing))
        return
    bases = list(filter(is_ours, thing.__mro__))
    is_built_by_users = name.startswith("em.") and "__init__" in vars(thing)
    if is_built_by_users and not dataclasses.is_dataclass(thing) and is_ours(thing.__init__):
        yield signature(name, thing.__init__)
    yield (text := "\n\n".join([docstring(thing), *map(attribute_section, bases[1:])]).strip())
    if listed := other_attributes(bases, text):
        yield from () if "**Attributes**" in text else ("**Attributes**",)
        yield "\n".join(listed)
    for method_name, method in vars(thing).items():
        if inspect.isfunction(method) and method.__doc__ and not method_name.startswith("_"):
            yield f"#### `{thing.__name__}.{method_name}`"
            yield from (signature(method_name, method), docstring(method))


def is_ours(thing: Any) -> bool:
    return thing.__module__.startswith(em.__name__)


def attribute_section(base: type) -> str:
    return "".join(docstring(base).partition("**Attributes**")[1:]) if base.__doc__ else ""


def other_attributes(bases: list[type], text: str) -> list[str]:
    """The fields, commented attributes and documented properties that the text does not list."""
    found = dict.fromkeys(getattr(bases[0], "__dataclass_fields__", ()), "")
    for base in reversed(bases):
        found |= comments_of(base)
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property) and member.__doc__:
                found[name] = " ".join(member.__doc__.split())
    listed = ", ".join(re.findall(r"(?m)^- `(.*?)`:", text)).split(", ")
    found = {name: meaning for name, meaning in found.items() if name not in listed and name[0] != "_"}
    bare = ", ".join(f"`{name}`" for name, meaning in found.items() if not meaning)
    return [f"- {bare}"] * bool(bare) + [f"- `{name}`: {each}" for name, each in found.items() if each]


def signature(name: str, function: Any) -> str:
    """Without the types, whose aliases say little to a reader."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    listed = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return f"```py\n{textwrap.fill(f'{name}{listed}', WIDTH, subsequent_indent='    ')}\n```"


def docstring(thing: Any) -> str:
    """Sections such as `Args:` become lists."""
    if not (text := inspect.getdoc(thing)):
        raise SystemExit(f"{thing} is public, and has no docstring.")
    return re.sub(r"(?m)^([A-Z][a-z ]+):\n((?:    .*(?:\n|$))+)", _as_list, text).strip()


def _as_list(section: re.Match[str]) -> str:
    title, body = section[1].replace("Args", "Arguments"), textwrap.dedent(section[2])
    body = re.sub(r"(?m)^([\w*]+(?:, [\w*]+)*):", r"- `\1`:", body)
    return f"**{title}**\n\n" + re.sub(r"(?m)^ +", "  ", body)
