"""The file of a saved agent: a NumPy .npz archive with a JSON header, and no pickle."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.archives import archive_of, read_arrays
from .._core.arrays import Array
from .._core.errors import InputError, brief
from .._core.files import to_json, write_file
from ..game import Seat

AGENT_FORMAT = 1
MAX_BYTES = 8 * 2**30


def write_agent(path: Path, kind: str, seat: Seat, options: dict[str, Any], arrays: dict[str, Array]) -> None:
    unused = {"at_cost": seat.at_cost is None, "through_time": not seat.through_time}
    stated = {name: value for name, value in vars(seat).items() if not unused.get(name)}
    place = stated | {name: _describe(getattr(seat, name)) for name in ("observation_space", "action_space")}
    header = to_json({"format": AGENT_FORMAT, "agent": kind, "options": options, "seat": place})
    write_file(path, archive_of({"header": np.frombuffer(header.encode(), np.uint8), **arrays}))


def read_agent(path: Path) -> tuple[str, Seat, dict[str, Any], dict[str, Array]]:
    """The agent's kind, seat, options and arrays."""
    try:
        arrays = read_arrays(path, MAX_BYTES)
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] != AGENT_FORMAT:
            raise InputError(
                f"{path}: it has format {brief(header['format'])}, and this release reads format "
                f"{AGENT_FORMAT}. If a newer release wrote it, upgrade elecmarket-env."
            )
        return str(header["agent"]), _seat_of(header["seat"]), dict(header["options"]), arrays
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from None
    except (ValueError, KeyError, TypeError, EOFError, RuntimeError, AssertionError, MemoryError) as error:
        raise damaged(path, error) from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise damaged(path, error) from None


def damaged(path: Path, cause: Exception) -> InputError:
    return InputError(f"{path}: this is not a saved agent, or it is damaged ({brief(str(cause))}).")


def _seat_of(place: dict[str, Any]) -> Seat:
    changes: dict[str, Any] = {name: _space_of(place[name]) for name in ("observation_space", "action_space")}
    changes |= {
        name: np.array(place[name]) for name in ("low", "high", "is_markup", "at_cost") if name in place
    }
    changes["seeds"] = tuple(place["seeds"])
    return Seat(**place | changes)


def _describe(space: spaces.Space[Any]) -> dict[str, Any]:
    if isinstance(space, spaces.Discrete):
        return {"discrete": space.n}
    if isinstance(space, spaces.MultiDiscrete):
        return {"multi_discrete": space.nvec}
    if isinstance(space, spaces.Box) and space.is_bounded():
        return {"low": space.low, "high": space.high}
    raise InputError(f"An agent with the space {space} cannot be saved.")


def _space_of(description: dict[str, Any]) -> spaces.Space[Any]:
    if "discrete" in description:
        return spaces.Discrete(description["discrete"])
    if "multi_discrete" in description:
        return spaces.MultiDiscrete(description["multi_discrete"])
    return spaces.Box(np.array(description["low"], np.float32), np.array(description["high"], np.float32))
