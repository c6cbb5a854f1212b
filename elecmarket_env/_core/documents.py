"""TOML files, and settings checked against a pydantic model."""

import re
import tomllib
from collections.abc import Callable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError, brief, suggest
from .text import NEXT_LINE, read_text

FORMAT = 1  #: the version of the scenario format that this release writes
MAX_TOML_BYTES = 8 * 2**20
MAX_KEY_PARTS = 16
MAX_KEYS = 1000
MAX_RANGE = 10**6

# The closing quotes are optional, so that an open string is not scanned again from each quote in it.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"
)


class Settings(BaseModel):
    """Unknown keys, NaN, and text in place of a number are all refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=Settings)


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError, or RecursionError. tomllib takes quadratic time and memory over a key's parts."""
    if re.search(rf"(?:\.[\w \t-]++){{{MAX_KEY_PARTS}}}", _STRING_OR_COMMENT.sub("s", text)):
        raise RecursionError
    return tomllib.loads(text)


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a scenario file, less its `format`, which is checked."""
    text = read_text(path, any_code_page=True, limit=MAX_TOML_BYTES)
    try:
        document = parse_toml(text)
    except ValueError as error:
        read_text(path)  # the encoding may be the cause
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: its keys, lists or tables are nested too deeply.") from None
    if not text.isascii() and not _is_ascii(document):
        read_text(path)  # a legacy code page may be in comments, but would garble a name
    version = document.pop("format", None)
    if version is None:
        raise InputError(f"{path}: the format version is missing. Begin the file with: format = {FORMAT}")
    if type(version) is not int:
        raise InputError(f"{path}: format must be a whole number, without quotes. Write: format = {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"{path}: it has format {brief(version)}, and this release reads format {FORMAT}. "
            "If a newer release wrote it, upgrade elecmarket-env."
        )
    return document


def _is_ascii(document: dict[str, Any]) -> bool:
    pending: list[object] = [document]
    while pending:
        value = pending.pop()
        if isinstance(value, str) and not value.isascii():
            return False
        if isinstance(value, dict | list):
            pending += [*value, *value.values()] if isinstance(value, dict) else value
    return True


def locate_key(path: Path, key: str) -> str:
    """The file, with the line on which it sets `key` if there is just one."""
    pattern = re.compile(rf"\s*\[*[\"']?{re.escape(key)}[\"']?\s*[=\]]")
    text = read_text(path, any_code_page=True)
    lines = [number for number, line in enumerate(text.split("\n"), 1) if pattern.match(line)]
    return f"{path}, line {lines[0]}" if len(lines) == 1 else str(path)


def validate(model: type[Model], values: Mapping[str, Any], locate: Callable[[str], str]) -> Model:
    """Check `values`, or raise with one line per fault. `locate` gives the place of a top-level key."""
    if len(values) > MAX_KEYS:  # most are unknown, and the first of those say enough
        known = {key: values[key] for key in model.model_fields if key in values}
        values = known | dict(islice(values.items(), MAX_KEYS))
    try:
        return model.model_validate(_plain(values))
    except ValidationError as error:
        faults: dict[str, Any] = {}
        for fault in sorted(error.errors(), key=_rank):
            faults.setdefault(str(fault["loc"][0]) if fault["loc"] else "", fault)
        lines = [f"{locate(key)}: {_describe(model, fault)}" for key, fault in list(faults.items())[:10]]
        raise InputError(NEXT_LINE.join(lines)) from None


def _rank(fault: Any) -> int:
    """The most telling fault first: a union reports once per member, and a mistyped key is missing too."""
    return (
        0
        if fault["type"] == "extra_forbidden"
        else 2
        if fault["type"].endswith(("_type", "literal_error"))
        else 1
    )


def _plain(value: Any) -> Any:
    """Tuples, ranges and NumPy's types as the lists and numbers that TOML would give."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range) and value[MAX_RANGE:]:
        raise InputError(f"{brief(value)} is over the size limit of {MAX_RANGE:,} values for a setting.")
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return value


def _describe(model: type[Settings], fault: Any) -> str:
    steps = [
        step for step in fault["loc"] if not re.search(r"\[|^(constrained-)?(int|float|str)$", str(step))
    ]
    where = " ".join(f"entry {step + 1}" if isinstance(step, int) else step for step in steps)
    if fault["type"] == "extra_forbidden":
        for step in steps[:-1]:
            if isinstance(step, str) and step in model.model_fields:
                model = _nested_model(model.model_fields[step].annotation) or model
        inside = where.removesuffix(steps[-1]).strip()
        unknown = f"unknown setting {steps[-1]!r}" + (f" in {inside}" if inside else "")
        return f"{unknown}. {suggest(steps[-1], model.model_fields)}"
    if fault["type"] == "missing":
        return f"{where} is missing."
    if fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f"{where} cannot be {brief(fault['input'])}. {suggest(fault['input'], choices)}"
    if fault["type"] == "value_error":
        return f"{where}: {fault['ctx']['error']}".removeprefix(": ")
    rule = re.sub(r"^(Input|List|Dictionary) | after validation.*", "", fault["msg"])
    return f"{where} {rule}, got {brief(fault['input'])}."


def _nested_model(annotation: Any) -> type[Settings] | None:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_nested_model, get_args(annotation))), None)
