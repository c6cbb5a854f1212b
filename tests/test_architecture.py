"""The public names are pinned."""

import dataclasses
import inspect
import re
from pathlib import Path
from types import ModuleType

import typer.main

import elecmarket_env as em
from elecmarket_env import studies, training
from elecmarket_env.cli import app
from elecmarket_env.grid.profiles import ProfileOptions
from elecmarket_env.scenarios.settings import ScenarioSettings
from elecmarket_env.studies.study_file import StudyFile

PINNED = Path(__file__).with_name("public_names.txt")


def call_of(name, function):
    def shown(parameter):
        default = parameter.default
        is_plain = default is parameter.empty or isinstance(default, str | int | float | None)
        return parameter.replace(annotation=parameter.empty, default=default if is_plain else ...)

    parameters = inspect.signature(function).parameters.values()
    return f"{name}{inspect.Signature([shown(each) for each in parameters if each.name[0] != '_'])}"


def names_in(name, thing):
    if isinstance(thing, ModuleType):
        for member in thing.__all__:
            yield from names_in(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.startswith("elecmarket_env")]
        is_record = dataclasses.is_dataclass(thing)
        builds = (
            not is_record
            and any("__init__" in vars(base) for base in own)
            and not name.endswith(("Env", "Played"))
        )
        yield call_of(name, thing) if builds else name
        members = {key for base in own for key in vars(base)}
        members |= (
            {each.name for each in dataclasses.fields(thing) if not each.metadata} if is_record else set()
        )
        for member in sorted(key for key in members if key[0] != "_"):
            value = getattr(thing, member, None)
            if member == "Options":
                yield from (f"{name} option {key}" for key in value.model_fields)
            else:
                yield call_of(f"{name}.{member}", value) if inspect.isfunction(value) else f"{name}.{member}"
    else:
        yield call_of(name, thing) if callable(thing) else name


def public_names():
    yield from names_in("em", em)
    yield from (
        line
        for kind in (em.envs.BatchedEnv, em.envs.ParallelMarketEnv, em.envs.AecMarketEnv)
        for line in names_in(kind.__name__, kind)
    )
    for kind, model in (
        ("setting", ScenarioSettings),
        ("profile option", ProfileOptions),
        ("study key", StudyFile),
    ):
        yield from (f"{kind} {key}" for key in sorted(model.model_fields))
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(
            [f"elecmarket {name}", *(each.opts[0] for each in command.params if each.opts[0][0] == "-")]
        )


def extends(line, released):
    """Whether a call or command is the released one, with nothing but optional parameters added."""
    new, old = (re.split(r", |[() ]", each) for each in (line, released))
    added, rest = [part for part in new if part not in old], iter(new)
    if new[0] != old[0] or not all(part in rest for part in old):
        return False
    if line.startswith("elecmarket "):
        return True
    by_position = old[: old.index("*")] if "*" in old else [part for part in old[:-1] if part[0] != "*"]
    return new[: len(by_position)] == by_position and all("=" in part or part == "*" for part in added)


def test_public_names_are_pinned():
    """Users' programs rest on every line. Add on purpose, and never remove or rename a released one."""
    current, pinned = set(public_names()), set(PINNED.read_text().splitlines())
    assert current - pinned == set()
    assert [old for old in pinned - current if not any(extends(line, old) for line in current)] == []


def test_only_optional_parameters_extend_a_call():
    released = "em.f(a, b=1, *, c=2, **settings)"
    assert extends("em.f(a, b=1, *, c=2, d=None, **settings)", released)
    for parameters in ("a, d=0, b=1, *, c=2", "a, b=1, *, c=3", "a, b=1, *, c=2, d", "a, *, b=1, c=2"):
        assert not extends(f"em.f({parameters}, **settings)", released)


def test_released_import_paths():
    for name in ("ForcedDeviation", "Training", "forced_deviation", "nash_conv", "train"):
        assert getattr(studies, name) is getattr(training, name)
    assert studies.run_study is em.run_study and studies.StudyResult.__name__ == "StudyResult"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*public_names(), *PINNED.read_text().splitlines()})) + "\n")
