"""What a worker does: one entry on one task, or a task's anchors. Only workers import an entry's code."""

import hashlib
from collections.abc import Mapping
from functools import partial
from types import ModuleType
from typing import Any, cast

from .._core.errors import InputError
from .._core.source_files import source_of
from ..agents.registry import BUILT_IN, find_agent
from ..game import Game
from ..runs.checkpoints import Checkpoint
from ..runs.generators import seed_generators
from . import best_reply, self_play
from .suite import BEST_REPLY, SELF_PLAY, Suite, Task
from .suite_2 import best_reply as best_reply_2
from .suite_2 import self_play as self_play_2

#: By version of the suite: how each track is played and scored
TRACKS: dict[int, dict[str, ModuleType]] = {
    1: {BEST_REPLY: best_reply, SELF_PLAY: self_play},
    2: {BEST_REPLY: best_reply_2, SELF_PLAY: self_play_2},
}
#: Entries that are a built-in agent with the preset "tuned"
TUNED = {"q_learning-tuned": "q_learning", "r_learning-tuned": "r_learning"}
NAMED = BUILT_IN.keys() | TUNED.keys()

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
    return TRACKS[suite.version][task.track].anchors(task, suite)


def enter(name: str, task: Task, suite: Suite, checkpoint: Checkpoint) -> dict[str, Any]:
    seed_generators(0)  # for what its module draws when it is imported
    agent = partial(find_agent(TUNED[name]), preset="tuned") if name in TUNED else find_agent(name)
    asked = dict(getattr(agent, "default_settings", None) or {})
    if name == "fixed_markup":  # some tasks have no discrete action at its markup
        asked["actions"] = "continuous"
    settings, track = _allowed(asked, suite), TRACKS[suite.version][task.track]
    if suite.version == 1:
        game = Game(task.load(**settings))
        seed_generators(0)
        figures = track.play(task, suite, game, agent, checkpoint)
    else:  # a job that resumed would have neither its whole time nor a limit on it
        figures = track.play(task, suite, agent, settings)
    return {"figures": figures, "settings": settings, "ignored_settings": sorted(asked.keys() - settings)}


def _allowed(asked: Mapping[str, Any], suite: Suite) -> dict[str, Any]:
    """From suite 2 on, no entry sees its rivals' bids."""
    is_peeking = suite.version > 1 and str(asked.get("observation")) == "last_bids"
    barred = {"observation"} if is_peeking else set()
    return {key: value for key, value in asked.items() if key in OWN_SETTINGS and key not in barred}


def identify(name: str) -> dict[str, str]:
    """A digest of the code of a user's class, or why there is no such class."""
    try:
        agent = find_agent(name)
    except InputError as error:
        return {"unknown": str(error)}
    source = source_of(cast(type, getattr(agent, "func", agent)))  # through a functools.partial
    return {"digest": hashlib.sha256(b"\0".join(source)).hexdigest()[:16]}
