"""Telling a user's function how training is going."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, brief
from ..agents.lineup import Lineup


class Figures(dict[str, Array]):
    """Means over the last stretch of training, by [seed] or [seed, agent], named as in `Training.curves`.

    Attributes:
        agents: by name, as they now are.
    """

    def __init__(self, means: Mapping[str, Array], agents: Mapping[str, Any]) -> None:
        super().__init__({name: values.copy() for name, values in means.items()})
        self.agents = dict(agents)


Callback = Callable[[int, Figures], object]


def check_callback(callback: Any) -> None:
    try:
        if callback is not None:
            inspect.signature(callback).bind("round", "figures")
    except TypeError as error:
        raise InputError(
            f"callback is called as callback(round, figures), and {brief(callback)} cannot be: {error}."
        ) from None
    except ValueError:
        pass  # it has no signature to read


def wants_to_stop(callback: Callback, played: int, means: Mapping[str, Array], lineup: Lineup) -> bool:
    """Only True stops, so that a lambda which hands on what its logger returned does not."""
    answer = callback(played, Figures(means, lineup.agents))
    if isinstance(answer, np.ndarray) and answer.dtype == bool:
        if answer.size > 1:
            raise InputError(
                f"callback returned {answer.size} truth values, and all seeds stop together. "
                "Return one, such as their .all() or .any()."
            )
        return bool(answer.any())
    return isinstance(answer, bool | np.bool_) and bool(answer)
