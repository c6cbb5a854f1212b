"""Average-reward R-learning, as in Nanduri and Das (2007)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from .._core.arrays import Array, Floats, Ints, IntVector, Vector
from .._core.documents import Settings
from .._core.jit import entry, inlined
from .._core.pack import Pack
from ..game import Seat
from .table import Table, find_row, set_value
from .tabular import TableLearner, are_valid

PRESETS = {
    "paper": {"alpha": 0.01, "beta": 0.01, "tau_alpha": 1e4, "tau_beta": 1e4, "tau_epsilon": 1e4},
    "long_run": {"alpha": 0.1, "beta": 0.1, "tau_alpha": 1e7, "tau_beta": 1e7, "tau_epsilon": 1e6},
}
TIE_BREAK = 1e-100  #: values start at 0 but for this, which puts tied actions in a random order


class Schedule(Pack):
    alpha: float
    beta: float
    epsilon: float
    tau_alpha: float
    tau_beta: float
    tau_epsilon: float
    steps: IntVector  #: per run
    rho: Vector


class RLearning(TableLearner):
    """Learns values relative to a running estimate rho of the mean reward, with no discount.

    Options:
        preset ("long_run"): or "paper", whose rates fall to 1% within 1,000 rounds. It fills in the rest.
        alpha, beta, epsilon: the first rates of the values, of rho and of exploration.
        tau_alpha, tau_beta, tau_epsilon: at round m, a rate is its first over 1 + m^2 / (tau + m).
    """

    kind = "r_learning"

    class Options(Settings):
        preset: Literal["long_run", "paper"] = "long_run"
        alpha: float = Field(0.1, gt=0, le=1)
        beta: float = Field(0.1, gt=0, le=1)
        epsilon: float = Field(0.4, ge=0, le=1)
        tau_alpha: float = Field(1e7, gt=0)
        tau_beta: float = Field(1e7, gt=0)
        tau_epsilon: float = Field(1e6, gt=0)

        @model_validator(mode="before")
        @classmethod
        def _from_preset(cls, stated: dict[str, Any]) -> dict[str, Any]:
            return PRESETS.get(str(stated.get("preset", "long_run")), {}) | stated

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        runs = len(seat.seeds)
        self._schedule = Schedule(
            **self.options.model_dump(), steps=np.zeros(runs, np.int64), rho=np.zeros(runs)
        )

    @property
    def rho(self) -> Floats:
        """Per run. It trails the mean reward by far, so do not report it as that."""
        return self._schedule.rho.copy()

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        chance = decayed.py_func(self.options.epsilon, self.options.tau_epsilon, self._schedule.steps.item(0))  # type: ignore[attr-defined]
        return self._choose(observations, chance * explore, others_only=True)

    def _update(self, table: Table, before: Ints, choices: Ints, rewards: Floats, after: Ints) -> int:
        return update(table, self._schedule, before, choices, rewards, after)

    def _initial(self) -> float:
        return TIE_BREAK

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"steps": self._schedule.steps, "rho": self._schedule.rho}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._schedule.steps[:], self._schedule.rho[:] = arrays["steps"], arrays["rho"]


@inlined
def decayed(first: float, tau: float, step: float) -> float:
    """x_m = x_0 / (1 + m^2 / (tau + m))"""
    return first / (1.0 + step * step / (tau + step))


@inlined
def policy_value(table: Table, row: int, epsilon: float) -> float:
    """The sum of pi(a) R(s, a), where pi takes the best action but for a chance epsilon of any other."""
    values, total = table.values[row], 0.0
    for value in values:
        total += value
    best = values[table.best[row]]
    return (1.0 - epsilon) * best + epsilon * (total - best) / (len(values) - 1)


@entry
def update(table: Table, s: Schedule, before: Ints, choices: Ints, rewards: Floats, after: Ints) -> int:
    """R(s, a) += alpha (r - rho + V(s') - R(s, a)), then rho += beta ((m rho + r) / (m + 1) - rho)."""
    if not are_valid(choices, rewards, table.values.shape[1]):
        return -1
    for i in range(len(before)):
        run = i % len(table.salt)
        m, surplus = float(s.steps[run]), rewards[i] - s.rho[run]
        now, then = find_row(table, run, before[i]), find_row(table, run, after[i])
        value, target = (
            table.values[now, choices[i]],
            surplus + policy_value(table, then, decayed(s.epsilon, s.tau_epsilon, m)),
        )
        set_value(table, now, choices[i], value + decayed(s.alpha, s.tau_alpha, m) * (target - value))
        s.rho[run] += decayed(s.beta, s.tau_beta, m) * surplus / (m + 1.0)
        s.steps[run] += 1
    return table.count
