"""Tabular Q-learning, with the parameters of Sadr, Rajabi Mashhadi and Hajiabadi (2016)."""

from pydantic import Field

from .._core.arrays import Array, Floats, Ints
from .._core.documents import Settings
from .._core.jit import entry
from .table import Table, find_row, set_value
from .tabular import TableLearner, are_valid


class QLearning(TableLearner):
    """Epsilon-greedy Q-learning. Values start at random below one dollar.

    Options:
        learning_rate (0.9), discount (0.1), epsilon (0.1): the chance of a random action in training.
    """

    kind = "q_learning"

    class Options(Settings):
        learning_rate: float = Field(0.9, gt=0, le=1)
        discount: float = Field(0.1, ge=0, lt=1)
        epsilon: float = Field(0.1, ge=0, le=1)

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        return self._choose(observations, self.options.epsilon if explore else 0.0, others_only=False)

    def _update(self, table: Table, before: Ints, choices: Ints, rewards: Floats, after: Ints) -> int:
        return update(
            table, before, choices, rewards, after, self.options.learning_rate, self.options.discount
        )

    def _initial(self) -> float:
        return 1.0 / self.seat.reward_scale


@entry
def update(
    table: Table, before: Ints, choices: Ints, rewards: Floats, after: Ints, rate: float, discount: float
) -> int:
    """Q(s, a) += rate (r + discount max Q(s', .) - Q(s, a))."""
    if not are_valid(choices, rewards, table.values.shape[1]):
        return -1
    for i in range(len(before)):
        run = i if i < len(table.salt) else i % len(table.salt)
        now, then = find_row(table, run, before[i]), find_row(table, run, after[i])
        value, target = (
            table.values[now, choices[i]],
            rewards[i] + discount * table.values[then, table.best[then]],
        )
        set_value(table, now, choices[i], value + rate * (target - value))
    return table.count
