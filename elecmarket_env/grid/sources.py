"""Where cases and profiles come from: a bundled name, a file, a dict or a pandapower network."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._core.documents import locate_key, read_toml, validate
from .._core.errors import InputError, brief, nearest_name, suggest
from . import profiles, rts_gmlc
from .case import Case
from .inline import case_from_toml, is_case_table
from .matpower import read_mat, read_matpower
from .pandapower_net import case_from_pandapower, is_pandapower, read_pandapower
from .pglib_uc import is_pglib_uc, read_pglib_uc
from .profiles import Profile, ProfileOptions
from .psse import read_psse
from .pypsa_net import is_pypsa, read_pypsa
from .tables import case_from_tables

BUNDLED = Path(__file__).parent.parent / "scenarios"

CaseSource = str | os.PathLike[str] | Mapping[str, Any] | Case


def load_case(source: CaseSource) -> Case:
    """Read a grid with its loads, units and costs.

    Args:
        source: a MATPOWER `.m` or `.mat` file, a scenario `.toml` file, a bundled name such as "pjm5",
            a dict with the keys of a [case] table, a PYPOWER dict, or a pandapower network
            or its `.json` file. Or a PSS/E `.raw` file, a PyPSA network with its `.nc` file or CSV folder, or
            a folder in the layout of RTS-GMLC.

    Raises:
        InputError: naming the file, the line and the cause.
    """
    if isinstance(source, Case):
        return source
    if is_pypsa(source):
        return _grid_of_pypsa(source)
    if is_pandapower(source):
        return case_from_pandapower(source)
    if isinstance(source, Mapping) and is_case_table(source):
        return case_from_toml(source)
    if isinstance(source, Mapping):
        return case_from_tables("case", source, lambda field, row: "the case dict")
    return _read_file(find_file(source), ())


def load_profile(source: "profiles.ProfileSource", **options: Any) -> Profile:
    """Read load and available capacity through time.

    Args:
        source: a CSV or TSV file, a DataFrame or a dict, with columns such as `time`, `load`, `bus 2` and
            `unit 1`; an array of total load (periods,) or of load by bus row (periods, buses); or a Profile.
            Or "rts-gmlc" or a folder in its layout, followed by "/REAL_TIME" for the real-time series.
            Or a PGLib-UC file.
        **options: `period_hours`, `columns`, `date_order`, `decimal`, `encoding`, `timezone`, `stamps`,
            `gaps`, `duplicates`, `irregular` and `rows`.

    Raises:
        InputError: naming the file, the line, the cause and the option that settles it, if one does.
    """
    series = rts_gmlc.find_series(source)
    if isinstance(source, str | os.PathLike) and not options and is_pglib_uc(Path(source)):
        return read_pglib_uc(Path(source))[1]
    if series is None:
        return profiles.read_profile(source, **options)
    for name in validate(ProfileOptions, options, lambda key: "load_profile").model_dump(
        exclude_defaults=True
    ):
        raise InputError(f"{name} is an option for a single file, not for RTS-GMLC's layout.")
    return rts_gmlc.read_series(series)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def find_file(source: object, folder: Path = Path()) -> Path:
    """The file behind a bundled name or a path from `folder`. For RTS-GMLC, the folder of its tables."""
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"Expected a bundled name or a file's path, got {brief(source)}.")
    if isinstance(source, str) and source in bundled_names():
        return BUNDLED / f"{source}.toml"
    if tables := rts_gmlc.find_tables(source, folder):
        return tables
    path = folder / os.path.expanduser(name)
    if os.path.isdir(path) and not is_pypsa(path):
        raise InputError(
            f"{path} is a folder. Name a .m or .toml file, a bundled scenario, or a folder that holds "
            "RTS-GMLC's SourceData or PyPSA's buses.csv."
        )
    if os.path.exists(path):
        return path
    neighbours = [
        file.name
        for end in ("*.m", "*.mat", "*.json", "*.raw", "*.nc", "*.toml")
        for file in _files_beside(path, end)
    ]
    hint = suggest(path.name, bundled_names() + neighbours)
    raise InputError(f"{str(path)!r} is neither a file nor a bundled scenario. {hint}")


def case_of_scenario(value: object, path: Path, visited: tuple[Path, ...] = ()) -> Case:
    """The grid that the `case` key of the scenario file at `path` names or holds."""
    if isinstance(value, dict):
        return case_from_toml(value, path)
    if not isinstance(value, str):
        fault = "the grid is missing" if value is None else f"`case` cannot be {brief(value)}"
        raise InputError(f'{path}: {fault}. Write case = "pjm5", a file\'s path, or a [case] table.')
    if path.resolve() in visited:
        raise InputError(f"{path}: `case` leads back to this file. Name a file that holds the grid.")
    try:
        target = find_file(value, path.parent)
    except InputError as error:
        raise InputError(str(error) if path.parent == BUNDLED else f"{path}: case: {error}") from None
    return _read_file(target, (*visited, path.resolve()))


def _files_beside(path: Path, pattern: str) -> list[Path]:
    return sorted(path.parent.glob(pattern)) if os.path.isdir(path.parent) else []


def _check_nothing_strays(document: dict[str, Any], path: Path) -> None:
    """[[branches]] in place of [[case.branches]] would leave a grid that loads, but lacks those rows."""
    if not isinstance(document.get("case"), dict):
        return
    telltales = {"buses": "number", "branches": "reactance", "units": "intercept", "buyers": "intercept"}
    for key, value in document.items():
        rows = value if isinstance(value, list) else [value]
        inner_keys = {name for row in rows if isinstance(row, dict) for name in row}
        meant = nearest_name(key, [*telltales, "base_mva", "case"], cutoff=0.75)
        if meant == "case" and key != "case" and inner_keys & telltales.keys():
            raise InputError(f"{locate_key(path, key)}: unknown table {key!r}. Did you mean 'case'?")
        if key == "base_mva" or telltales.get(meant or "") in inner_keys:
            raise InputError(
                f"{locate_key(path, key)}: {key!r} is outside the [case] table. Write it as case.{meant}."
            )


def _grid_of_pypsa(source: Any) -> Case:
    case, settings = read_pypsa(source)
    if left_out := [name for name in ("profile", "storage") if name in settings]:
        warnings.warn(
            f"A case is the grid at its mean load, without the PyPSA network's {' and '.join(left_out)}. "
            "load_scenario(network) keeps all of it.",
            stacklevel=3,
        )
    return case


def _read_file(path: Path, visited: tuple[Path, ...]) -> Case:
    suffix = path.suffix.lower()
    if is_pypsa(path):
        return _grid_of_pypsa(path)
    if suffix == ".raw":
        return read_psse(path)
    if os.path.isdir(path):
        return rts_gmlc.read_case(path)
    if suffix == ".m":
        return read_matpower(path)
    if suffix == ".mat":
        return read_mat(path)
    if suffix == ".json":
        return read_pglib_uc(path)[0] if is_pglib_uc(path) else read_pandapower(path)
    if suffix == ".toml":
        document = read_toml(path)
        _check_nothing_strays(document, path)
        return case_of_scenario(document.get("case"), path, visited)
    raise InputError(
        f"{path}: unknown kind of file. A MATPOWER case ends in .m or .mat, a pandapower network in .json, "
        "a PSS/E case in .raw, a PyPSA network in .nc, and a scenario in .toml."
    )
