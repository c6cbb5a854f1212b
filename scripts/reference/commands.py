"""The page of commands, from their help."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer

from elecmarket_env.cli.application import COMMANDS, build_app

from .markdown import table


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Each command prints this help with `--help`. A `SCENARIO` is a [bundled name](scenarios.md), a TOML "
        "file, or a [grid's file](cases.md)."
    )
    commands = typer.main.get_command(build_app()).commands
    for name in COMMANDS:
        yield from (f"## `elecmarket {name}`", inspect.cleandoc(commands[name].help).replace("\b\n", ""))
        shown = [each for each in commands[name].params if not getattr(each, "hidden", False)]
        yield table(["Argument", "Meaning", "Default"], map(_row, shown))


def _row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        usage = parameter.metavar or parameter.name.upper()
    else:
        value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
        usage = " / ".join([*parameter.opts, *parameter.secondary_opts]) + value
    has_default = parameter.default is not None and not isinstance(parameter.default, bool | list | tuple)
    default = str(parameter.default) if has_default else ""
    default = parameter.show_default if isinstance(parameter.show_default, str) else default
    meaning, _, in_words = (parameter.help or "").partition("  [default: ")
    return f"`{usage}`", meaning, in_words.removesuffix("]") or default
