"""The global generators of `random`, NumPy and torch, from which users' agents may draw."""

import random
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np


def seed_generators(seed: int) -> None:
    """torch is slow to import, so it is only seeded if and when something imports it."""
    seed %= 2**32
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _SeedsTorch)]
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
    else:
        sys.meta_path.insert(0, _SeedsTorch(seed))


class _SeedsTorch:
    """An import hook."""

    def __init__(self, seed: int) -> None:
        self.seed, self.is_searching = seed, False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "torch" or self.is_searching:
            return None
        self.is_searching = True
        spec: Any = find_spec(name)
        self.is_searching = False
        if spec and spec.origin:
            run = spec.loader.exec_module

            def run_and_seed(torch: ModuleType) -> None:
                run(torch)
                torch.manual_seed(self.seed)

            spec.loader.exec_module = run_and_seed
        return spec


def generator_states() -> dict[str, Any]:
    states = {"random": random.getstate(), "numpy": np.random.get_state(legacy=False)}  # noqa: NPY002
    return states | ({"torch": sys.modules["torch"].get_rng_state()} if "torch" in sys.modules else {})


def restore_generators(states: dict[str, Any]) -> None:
    random.setstate(states["random"])
    np.random.set_state(states["numpy"])  # noqa: NPY002
    if "torch" in states:
        import_module("torch").set_rng_state(states["torch"])
