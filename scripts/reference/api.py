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
from elecmarket_env.agents import BatchAgent
from elecmarket_env.envs import BatchedEnv
from elecmarket_env.studies.result import StudyResult

from .markdown import comments_of, with_links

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
ATTRIBUTES = "**Attributes**"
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
        members = {*module.__all__, *getattr(module, "_DEEP", ())}
        for member in sorted(members, key=lambda each: (name == "analysis" and each[0].isupper(), each)):
            yield from describe(f"em.{name}.{member}", getattr(module, member))
    yield "## Other objects that functions return"
    for kind in RETURNED:
        yield from describe(kind.__name__, kind)


def describe(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if not inspect.isclass(thing):
        yield from (signature(name, thing), docstring(thing))
        return
    if is_built_by_users(name, thing):
        yield signature(name, thing.__init__)
    bases = list(filter(is_ours, thing.__mro__))
    yield (text := docstring(thing).partition(ATTRIBUTES)[0].strip())
    if thing is not BatchAgent and BatchAgent in bases:
        yield "It has the methods and attributes of a [`BatchAgent`](#emagentsbatchagent)."
        bases = bases[: bases.index(BatchAgent)]
    listed = "\n".join(filter(None, map(attribute_section, bases)))
    if attributes := "\n".join([listed, *other_attributes(bases, f"{text}\n{listed}")]).strip():
        yield from (ATTRIBUTES, attributes)
    for method_name, method in vars(thing).items():
        if inspect.isfunction(method) and method.__doc__ and not method_name.startswith("_"):
            yield f"#### `{thing.__name__}.{method_name}`"
            yield from (signature(method_name, method), docstring(method))


def is_built_by_users(name: str, kind: Any) -> bool:
    """The package makes each `Played` itself, and a `Wrapper` takes no arguments."""
    has_arguments = "__init__" in vars(kind) and is_ours(kind.__init__) and not dataclasses.is_dataclass(kind)
    return name.startswith("em.") and has_arguments and kind not in (em.Played, em.wrappers.Wrapper)


def is_ours(thing: Any) -> bool:
    return thing.__module__.startswith(em.__name__)


def attribute_section(base: type) -> str:
    return docstring(base).partition(ATTRIBUTES)[2].strip() if base.__doc__ else ""


def other_attributes(bases: list[type], text: str) -> list[str]:
    """The fields, commented attributes and documented properties that the text does not list."""
    fields = getattr(bases[0], "__dataclass_fields__", {})
    found = {name: "" for name, field in fields.items() if not field.metadata.get("internal")}
    for base in reversed(bases):
        found |= comments_of(base)
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property) and member.__doc__:
                found[name] = " ".join(member.__doc__.split())
    listed = ", ".join(re.findall(r"(?m)^- `(.*?)`:", text)).split(", ")
    found = {name: meaning for name, meaning in found.items() if name not in listed and name[0] != "_"}
    bare = ", ".join(f"`{name}`" for name, meaning in found.items() if not meaning)
    described = [f"- `{name}`: {as_clause(each)}" for name, each in found.items() if each]
    return [f"- {bare}"] * bool(bare) + described


def as_clause(meaning: str) -> str:
    """In lower case and with a full stop, as the entries of a docstring are. Names such as MVAr stay."""
    return re.sub(r"^[A-Z](?=[a-z]+\b)", lambda first: first[0].lower(), meaning).removesuffix(".") + "."


def signature(name: str, function: Any) -> str:
    """Without the types, whose aliases say little to a reader."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    listed = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    text = f"{name}{listed}".replace("'", '"')  # as ruff, which also formats Markdown, would have it
    return f"```py\n{textwrap.fill(text, WIDTH, subsequent_indent='    ')}\n```"


def docstring(thing: Any) -> str:
    """Sections such as `Args:` become lists."""
    if not (text := inspect.getdoc(thing)):
        raise SystemExit(f"{thing} is public, and has no docstring.")
    return with_links(re.sub(r"(?m)^([A-Z][a-z ]+):\n((?:    .*(?:\n|$))+)", _as_list, text).strip())


def _as_list(section: re.Match[str]) -> str:
    title, body = section[1].replace("Args", "Arguments"), textwrap.dedent(section[2])
    body = re.sub(r"(?m)^([\w*]+(?:, [\w*]+)*):", r"- `\1`:", body)
    body = re.sub(r"(?m)^(\w+) \((\S+)\):", r"- `\1=\2`:", body)  # an option with its default
    return f"**{title}**\n\n" + re.sub(r"(?m)^ +", "  ", body)
