"""What a worker does: one entry on one task, or a task's anchors. Only workers import an entry's code."""

import hashlib
from typing import Any, cast

from .._core.errors import InputError
from .._core.source_files import source_of
from ..agents.registry import find_agent
from ..game import Game
from ..runs.checkpoints import Checkpoint
from ..runs.generators import seed_generators
from . import best_reply, self_play
from .suite import BEST_REPLY, SELF_PLAY, Suite, Task

TRACKS = {BEST_REPLY: best_reply, SELF_PLAY: self_play}

#: The `default_settings` that an entry may have. They leave the market, and the range of bids, as they are
OWN_SETTINGS = (
    "actions",
    "observation",
    "observed_buses",
    "history",
    "lmp_bins",
    "lmp_bin_width",
    "load_bins",
    "charge_bins",
)


def anchor(task: Task, suite: Suite, checkpoint: Checkpoint) -> dict[str, Any]:
    return TRACKS[task.track].anchors(task, suite)


def enter(name: str, task: Task, suite: Suite, checkpoint: Checkpoint) -> dict[str, Any]:
    seed_generators(0)  # for what its module draws when it is imported
    agent = find_agent(name)
    asked = dict(getattr(agent, "default_settings", None) or {})
    if name == "fixed_markup":  # some tasks have no discrete action at its markup
        asked["actions"] = "continuous"
    settings = {key: value for key, value in asked.items() if key in OWN_SETTINGS}
    game = Game(task.load(**settings))
    seed_generators(0)
    figures = TRACKS[task.track].play(task, suite, game, agent, checkpoint)
    return {"figures": figures, "settings": settings, "ignored_settings": sorted(asked.keys() - settings)}


def identify(name: str) -> dict[str, str]:
    """A digest of the code of a user's class, or why there is no such class."""
    try:
        agent = find_agent(name)
    except InputError as error:
        return {"unknown": str(error)}
    source = source_of(cast(type, getattr(agent, "func", agent)))  # through a functools.partial
    return {"digest": hashlib.sha256(b"\0".join(source)).hexdigest()[:16]}
