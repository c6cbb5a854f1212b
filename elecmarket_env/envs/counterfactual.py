"""The wrapper that tells learners what their other actions would have earned."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.errors import InputError
from ..analysis.residual_demand import ResidualDemand, check_estimable
from ..game import Game
from ..game.alternatives import Alternatives, action_counts
from ..markets import Round
from ..rules.settlement import REWARD
from .wrapper import ScoresAllActions


class ExactRewards:
    """As `ResidualDemand`, by playing every action."""

    def __init__(self, game: Game, size: int) -> None:
        self._alternatives = Alternatives(game.design, "counterfactual_rewards")
        self._varies = bool(game.design.chronology or game.scenario.settings.has_random_load)

    def rewards(self, played: Round) -> tuple[Floats, Floats]:
        drawn = played.drawn() if self._varies else None
        rewards = self._alternatives.play(played.bids, drawn, REWARD, as_episode=True)
        is_known = ~np.isnan(rewards)
        return np.where(is_known, rewards, 0.0), is_known.astype(float)


METHODS = {"exact": ExactRewards, "decomposition": ResidualDemand}


@dataclass
class CounterfactualRewards(ScoresAllActions):
    """In its hooks, `played` is a `Step`."""

    method: str

    def setup(self, game: Game, num_envs: int) -> None:
        self._shape = (
            num_envs,
            len(game.agents),
            int(action_counts(game.design, "counterfactual_rewards").max()),
        )
        if (game.scenario.layout.ownership.is_store @ game.ownership).any():
            raise InputError(
                "counterfactual_rewards cannot score storage agents, since another action would also leave "
                "another charge. Leave them out of `strategic`."
            )
        if self.method == "decomposition":
            check_estimable(game)

    def start(self, played: Any) -> None:
        self._opens = True

    def info(self, played: Any) -> dict[str, Floats]:
        """Nothing is known of a round that nobody learns from: the opening one, and those of evaluation."""
        is_idle, self._opens = self._opens or not self.training, False
        found = np.zeros((2, *self._shape)) if is_idle else played.action_rewards(METHODS[self.method])
        return dict(zip(("action_rewards", "action_weights"), found))
