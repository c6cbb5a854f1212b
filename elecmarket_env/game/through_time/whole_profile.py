"""Playing every period of a profile in order."""

from typing import TYPE_CHECKING

import numpy as np

from ..._core.arrays import Floats
from ..._core.random import new_streams
from ..round import Round
from .timeline import Timeline

if TYPE_CHECKING:
    from ..game import Game


def play_periods(game: "Game", bids: Floats) -> Round:
    """One member per period, for bids of (1 or periods, numbers), at the profile's load without noise.

    Ramps and storage are carried through all periods first, which finds each one's limits. A clearing has
    no memory, so playing all of them again as a batch gives the same results.
    """
    assert game.scenario.profile is not None
    count = len(game.scenario.profile)
    whole = game._rulebook.new_round(count, load_varies=True)
    whole.bids[:] = bids
    one_by_one = game.scenario._carries_state
    timeline = Timeline(game, 1 if one_by_one else count)
    timeline.choose({"days": "all"})
    timeline.restart(new_streams(range(len(timeline.clock.position)), "load"))
    timeline.clock.position[:] = np.arange(len(timeline.clock.position))
    if one_by_one:
        single = game._rulebook.new_round(1, load_varies=True)
        for period in range(count):
            single.bids[:] = whole.bids[period]
            timeline.prepare(single, None, count - period)
            single.play()
            timeline.move_on(single)
            for name in ("demand", "load", "pmin", "pmax"):
                getattr(whole.conditions, name)[period] = getattr(single.conditions, name)[0]
    else:
        timeline.prepare(whole, None, 1)
    whole.play()
    return whole
