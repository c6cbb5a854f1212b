"""The shape of the package: imports run one way, and the public names are pinned."""

import ast
import dataclasses
import inspect
from pathlib import Path
from types import ModuleType

import typer.main

import elecmarket_env as em
from elecmarket_env.cli import app
from elecmarket_env.game.settings import Rules
from elecmarket_env.grid.profiles import ProfileOptions
from elecmarket_env.studies.study_file import StudyFile

PACKAGE = Path(em.__file__).parent
ORDER = [
    "_core",
    "grid",
    "clearing",
    "game",
    "analysis",
    "plots",
    "envs",
    "agents",
    "runs",
    "reports",
    "training",
    "studies",
    "leaderboard",
    "cli",
]
PINNED = Path(__file__).with_name("public_names.txt")


def imported_folders(file):
    """The package's folders that a file imports from, at any depth of its code."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = (
                list(file.relative_to(PACKAGE.parent).parts[: -node.level])
                if getattr(node, "level", 0)
                else []
            )
            module = [*start, *filter(None, (getattr(node, "module", None) or "").split("."))]
            for alias in node.names:
                path = [*module, *alias.name.split(".")]
                if path[0] == PACKAGE.name:
                    yield path[1] if len(path) > 1 else "the package itself"


def test_imports_run_one_way():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    uses = {
        (str(file.relative_to(PACKAGE)), folder, used)
        for folder in ORDER
        for file in (PACKAGE / folder).rglob("*.py")
        for used in imported_folders(file)
    }
    assert ("game/round.py", "game", "clearing") in uses
    assert [(file, used) for file, folder, used in uses if used not in ORDER[: ORDER.index(folder) + 1]] == []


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
        builds = not is_record and any("__init__" in vars(base) for base in own) and not name.endswith("Env")
        yield call_of(name, thing) if builds else name
        members = {key for base in own for key in vars(base)}
        members |= {field.name for field in dataclasses.fields(thing)} if is_record else set()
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
        for face in (em.envs.BatchedEnv, em.envs.ParallelMarketEnv, em.envs.AecMarketEnv)
        for line in names_in(face.__name__, face)
    )
    for kind, model in (("setting", Rules), ("profile option", ProfileOptions), ("study key", StudyFile)):
        yield from (f"{kind} {key}" for key in sorted(model.model_fields))
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(
            [f"elecmarket {name}", *(each.opts[0] for each in command.params if each.opts[0][0] == "-")]
        )


def test_public_names_are_pinned():
    """Users' programs rest on every line. Add on purpose, and never remove or rename a released one."""
    assert sorted(public_names()) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(public_names())) + "\n")
