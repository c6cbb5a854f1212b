"""Tabular Q-learning, by default with the parameters of Sadr, Rajabi Mashhadi and Hajiabadi (2016)."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from .._core.arrays import Floats
from .action_values import TIE_BREAK, TUNED, TableLearner, ValueOptions
from .learner import Q_LEARNING, schedule

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "tuned": TUNED | {"learning_rate": 0.002, "discount": 0.0},
    "calvano": {
        "learning_rate": 0.15,
        "discount": 0.95,
        "epsilon": 1.0,
        "epsilon_decay": 4e-6,
        "initial": "random_rivals",
    },
}


class QLearning(TableLearner):
    """Epsilon-greedy Q-learning.

    Options:
        preset ("paper"): "tuned" settles near an equilibrium, and "calvano" has the settings of Calvano,
            Calzolari, Denicolo and Pastorello (2020). It fills in the options that are not given.
        learning_rate (0.9): the step by which a value moves toward its target.
        discount (0.1): the weight of the next round's value.
        epsilon (0.1): the chance of a random action in training.
        final_epsilon (0): what epsilon falls to, in a straight line over the share `exploration_fraction`
            of the rounds, or by a factor of exp(-epsilon_decay) in each round.
        visit_exponent: the step at an action's nth visit in a state is 1 / n^this, down to `learning_rate`.
        memory_fraction: visits fade by a factor e over this share of the rounds, so that the value of an
            action that is seldom taken keeps up with the rivals.
        caution (0): an action with n visits learns a reward that is lower by caution / sqrt(n) times the
            noise in the greedy action's, so that one lucky round does not unseat the greedy action.
        initial: every action's first value, in units of reward. "random_rivals" takes its discounted reward
            against rivals that bid at random. By default, values start at random below one dollar.
        observes ("always"): with "through_time", it has a single state unless the rounds follow a profile or
            carry storage or ramps. Elsewhere the last round tells nothing of the next one's load.
    """

    kind, _rule = "q_learning", Q_LEARNING

    class Options(ValueOptions):
        presets: ClassVar = PRESETS
        in_format_1: ClassVar = {"learning_rate", "discount", "epsilon"}

        preset: Literal["paper", "tuned", "calvano"] = "paper"
        learning_rate: float = Field(0.9, gt=0, le=1)
        discount: float = Field(0.1, ge=0, lt=1)
        epsilon: float = Field(0.1, ge=0, le=1)

        @model_validator(mode="after")
        def _check_fall(self) -> Self:
            is_own = self.final_epsilon not in (0, PRESETS[self.preset].get("final_epsilon"))
            if is_own and not (self.exploration_fraction or self.epsilon_decay):
                raise ValueError("final_epsilon needs exploration_fraction or epsilon_decay, to fall by.")
            return self

    def _rates(self) -> dict[str, Any]:
        step_size, discount = schedule(self.options.learning_rate), self.options.discount
        return {"exploration": self._exploration(), "step_size": step_size, "discount": discount}

    def _spread(self) -> float:
        return 1.0 / self.seat.reward_scale if self.options.initial is None else TIE_BREAK

    def _value_of_always(self, rewards: Floats) -> Floats:
        return rewards / (1.0 - self.options.discount)
