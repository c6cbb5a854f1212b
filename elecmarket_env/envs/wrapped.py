"""Episodes as agents meet them through wrappers."""

from copy import deepcopy
from typing import Any, cast

import numpy as np

from .._core.arrays import Array, as_floats
from .._core.errors import InputError
from ..game import Game
from ..game.episodes import Episodes
from ..markets import Round
from ..rules import Played
from ..rules.results import as_observations, as_result, as_space, name_of
from ..rules.settlement import FIELDS, REWARD
from .explainer import Explainer


class Step(Played):
    """A round on its way to the agents. It is decomposed once, however many wrappers ask."""

    def __init__(self, played: Round, explainers: dict[Any, Any]) -> None:
        super().__init__(played)
        self._explainers, self._done = explainers, set[bool]()

    def explained(self, with_derivatives: bool = False) -> Explainer:
        if with_derivatives not in self._explainers:
            self._explainers[with_derivatives] = Explainer(self.game, len(self.bids), with_derivatives)
        if with_derivatives not in self._done:
            self._done.add(with_derivatives)
            self._explainers[with_derivatives].explain(self._round)
        return cast(Explainer, self._explainers[with_derivatives])

    def action_rewards(self, method: Any) -> Any:
        """By one of the `METHODS` of counterfactual rewards."""
        if method not in self._explainers:
            self._explainers[method] = method(self.game, len(self.bids))
        return self._explainers[method].rewards(self._round)


class WrappedEpisodes(Episodes):
    def __init__(self, game: Game, size: int, wrappers: list[Any]) -> None:
        super().__init__(game, size)
        self._layers: list[tuple[dict[str, Any], Any]] = []  # each wrapper's hooks, and the space after it
        self._explainers: dict[Any, Any] = {}  # room that steps use again
        self._added: dict[str, Array] = {}
        space = self.spaces[game.agents[0]]
        for wrapper in wrappers:
            wrapper.setup(game, size)
            hooks = wrapper.hooks()
            if hook := hooks.get("observation_space"):
                if "observations" not in hooks:
                    raise InputError(
                        f"{name_of(hook)} needs the hook `observations` beside it, to fill that space."
                    )
                space = as_space(hook, hook(deepcopy(space)))
            self._layers.append((hooks, space))
        self.spaces = {name: deepcopy(space) for name in game.agents}

    def observe(self, played: Round) -> None:
        super().observe(played)
        step, status, rewards = (
            Step(played, self._explainers),
            played.job.status,
            played.accounts.agents[REWARD],
        )
        opening, self._added = played is not self.round, {}
        for hooks, space in self._layers:
            if opening and (hook := hooks.get("start")):
                hook(step)
            if hook := hooks.get("observations"):
                seen = hook(self.observations, step)
                self.observations = as_observations(hook, seen, space, rewards.shape, status)
            if not opening and (hook := hooks.get("rewards")):
                result = hook(rewards.copy(), step)
                rewards[:] = as_result(hook, result, rewards.shape, "[copy, agent]", status)
            if hook := hooks.get("info"):
                self._add_info(hook, hook(step), rewards.shape)

    def info(self, played: Round) -> dict[str, Array]:
        return super().info(played) | self._added

    def _add_info(self, hook: Any, entries: Any, shape: tuple[int, ...]) -> None:
        if not hasattr(entries, "items"):
            raise InputError(f"{name_of(hook)} must return a dict of arrays.")
        for key, value in entries.items():
            array = np.array(as_floats(value, f"The entry {key!r} of {name_of(hook)}"))
            if key in (*FIELDS, "status", "final_obs") or array.shape[:2] not in (shape, shape[:1]):
                raise InputError(
                    f"{name_of(hook)} returned {key!r} with shape {array.shape}. An entry needs a name "
                    f"that the info does not use, and the shape [copy] or [copy, agent, ...], here {shape}."
                )
            self._added[key] = array
