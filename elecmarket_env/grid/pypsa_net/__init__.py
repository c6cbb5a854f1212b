"""PyPSA networks, with the meaning that `Network.optimize` gives them."""

import logging
import os
import warnings
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, brief
from ..._core.extras import import_extra
from ..case import Case
from .components import Network
from .grid import case_of
from .series import settings_of


def is_pypsa(source: object) -> bool:
    """Whether this is a network, a netCDF file, or a folder that `export_to_csv_folder` wrote."""
    if isinstance(source, Path):
        return source.suffix.lower() == ".nc" or os.path.isfile(source / "buses.csv")
    kinds = type(source).__mro__
    return any(kind.__name__ == "Network" and kind.__module__.startswith("pypsa") for kind in kinds)


def read_pypsa(source: Any) -> tuple[Case, dict[str, Any]]:
    """The grid at its mean load, and the settings that carry its series and storage."""
    is_file = isinstance(source, Path)
    if is_file and not os.path.exists(source):
        raise InputError(f"{source}: there is no such file.")
    pypsa = import_extra("pypsa", "pypsa", "A PyPSA network")
    place = str(source) if is_file else "the PyPSA network"
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            pypsa.option_context("general.allow_network_requests", False),
        ):
            network = Network(pypsa.Network(source) if is_file else source)
        name = source.stem if is_file else str(source.name or "network")
        case = case_of(network, name)
        return case, settings_of(network, case)
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(': ')}") from None
    except Exception as error:  # PyPSA has no error of its own for a faulty file
        raise InputError(f"{place}: PyPSA cannot read it ({brief(error, 200)}).") from error
    finally:
        logger.setLevel(level)
