"""Files from `pandapower.to_json`. Only their tables are read: `from_json` imports what a file names."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, brief
from ..._core.extras import import_extra
from ..._core.text import read_text

_SAVE_AGAIN = "Load it with pandapower.from_json, and save it again with pandapower.to_json."


def read_network(path: Path) -> Any:
    saved = _entries(path)
    pandapower = import_extra("pandapower", "pandapower", f"{path}: reading a pandapower network")
    net = pandapower.create_empty_network()
    try:
        for key, value in saved.items():
            if _is_frame(value):
                net[key] = _frame(value)
            elif key in ("sn_mva", "f_hz", "version", "format_version"):
                net[key] = value["_object"] if isinstance(value, dict) else value
        net.sn_mva, net.f_hz = float(net.sn_mva), float(net.f_hz)
        with warnings.catch_warnings(action="ignore"):
            pandapower.convert_format(net)
    except Exception as error:
        raise InputError(f"{path}: its tables cannot be read ({brief(error, 200)}). {_SAVE_AGAIN}") from None
    return net


def _entries(path: Path) -> dict[str, Any]:
    """The network's entries. Older versions wrote them as JSON in a string, or as the whole document."""
    text = read_text(path)
    try:
        document = json.loads(text)
        if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
            document = document.get("_object")
            document = json.loads(document) if isinstance(document, str) else document
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON, or is nested too deeply: {error}.") from None
    if not isinstance(document, dict) or not _is_frame(document.get("bus")):
        raise InputError(f"{path}: this is not a network written by pandapower.to_json, version 2 or later.")
    if "sn_kva" in document:
        raise InputError(f"{path}: it is in kW, as pandapower wrote before version 2. {_SAVE_AGAIN}")
    return document


def _is_frame(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _frame(saved: dict[str, Any]) -> Any:
    import pandas

    table = json.loads(saved["_object"])
    if saved.get("orient", "split") == "columns":
        frame = pandas.DataFrame(table).rename(index=int).sort_index()
    else:
        frame = pandas.DataFrame(table["data"], table["index"], table["columns"])
    for column, dtype in saved.get("dtype", {}).items():
        if column in frame and dtype in ("bool", "float64", "int64", "int32", "uint32"):
            frame[column] = frame[column].astype(dtype)
    return frame if len(frame) else frame.set_axis(frame.index.astype(np.int64))
