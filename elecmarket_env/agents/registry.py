"""Agents by name and from files."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from .._core.errors import InputError, brief, suggest
from .._core.user_code import class_beside, load_class
from ..game import Seat
from .base import BatchAgent, restore_built_in_settings
from .storage import damaged, read_agent

AgentFactory = Callable[..., Any]

BUILT_IN = {  # where each is found. Deep learners load torch, so none is imported before it is asked for
    "at_cost": "fixed:AtCost",
    "fixed_markup": "fixed:FixedMarkup",
    "random": "fixed:RandomBidder",
    "q_learning": "q_learning:QLearning",
    "r_learning": "r_learning:RLearning",
    "roth_erev": "roth_erev:RothErev",
    "regret_matching": "regret_matching:RegretMatching",
    "ppo": "deep:PPO",
    "dqn": "deep:DQN",
    "sac": "deep:SAC",
    "ippo": "stacked:IPPO",
    "mappo": "stacked:MAPPO",
    "matd3": "stacked:MATD3",
}


def find_agent(name: str) -> AgentFactory:
    """A built-in agent's class, or the user's `module:Class`, which may lie in the working folder."""
    if name in BUILT_IN:
        module, attribute = BUILT_IN[name].split(":")
        return getattr(import_module(f".{module}", __package__), attribute)
    if ":" not in name[1:]:
        raise InputError(
            f"There is no agent {brief(name)}. {suggest(name, BUILT_IN)} A class of your own is module:Class."
        )
    try:
        return load_class(name)
    finally:
        restore_built_in_settings()


def agent_beside(name: str, folder: Path) -> str:
    """The name, with the full path of a module or saved agent that lies in `folder`."""
    if name not in BUILT_IN and os.path.exists(folder / name):
        return str(folder.resolve() / name)
    return class_beside(name, folder)


def make_agent(name: str, seat: Seat, **options: Any) -> Any:
    """Build an agent by its name on the command line, such as "q_learning"."""
    return find_agent(name)(seat, **options)


def load_agent(path: str | os.PathLike[str]) -> BatchAgent:
    """Read what a built-in agent's `save` wrote. It acts, and goes on learning, as the saved one would."""
    kind, seat, options, arrays = read_agent(Path(path))
    if kind not in BUILT_IN:
        raise InputError(f"{path}: this release has no agent {brief(kind)}. Upgrade elecmarket-env.")
    build = find_agent(kind)
    try:
        agent = build(seat, **options)
        agent.load_state_dict(arrays)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise damaged(Path(path), error) from None
    return agent


def is_saved(source: object) -> bool:
    """Whether `source` is the path of a saved agent or a run folder, and not an agent's name."""
    if not isinstance(source, str) or source in BUILT_IN:
        return isinstance(source, os.PathLike)
    return source.endswith(".npz") or os.path.exists(source) or ("/" in source and ":" not in source)


def load_for(source: str | os.PathLike[str], name: str) -> BatchAgent:
    """The agent in a file, or the one of that name in a run folder."""
    path = Path(source)
    if not path.is_dir():
        return load_agent(path)
    file = path / "agents" / f"{name}.npz"
    if not file.exists():
        raise InputError(
            f"{path}: it holds no agents/{file.name}. Give a folder that a training of this scenario "
            "wrote, or give the agents by name in a dict."
        )
    return load_agent(file)


def saved_runs(source: object) -> list[int]:
    """How many runs each learner in `source` holds, if it is saved or already built."""
    agents = [source]
    if isinstance(source, str | os.PathLike) and is_saved(source):
        path = Path(source)
        agents = [*map(load_agent, path.glob("agents/*.npz") if path.is_dir() else [path])]
    return [
        len(agent.seat.seeds)
        for agent in agents
        if isinstance(agent, BatchAgent) and type(agent).learn_batch is not BatchAgent.learn_batch
    ]
