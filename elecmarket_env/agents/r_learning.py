"""Average-reward R-learning, as in Nanduri and Das (2007)."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from .._core.arrays import Array, Floats
from .action_values import TUNED, TableLearner, ValueOptions
from .learner import R_LEARNING, schedule

TAUS = ("tau_alpha", "tau_beta", "tau_epsilon")
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {"alpha": 0.01, "beta": 0.01, "tau_alpha": 1e4, "tau_beta": 1e4, "tau_epsilon": 1e4},
    "long_run": {"alpha": 0.1, "beta": 0.1, "tau_alpha": 1e7, "tau_beta": 1e7, "tau_epsilon": 1e6},
    "tuned": TUNED | {"alpha": 0.002, "rho_rate": 0.05} | dict.fromkeys(TAUS, 1e30),
}


class RLearning(TableLearner):
    """Learns values relative to a running estimate rho of the mean reward, with no discount.

    Options:
        preset ("long_run"): "tuned" settles near an equilibrium, and the rates of "paper" fall to 1% within
            1,000 rounds. It fills in the options that are not given.
        alpha, beta, epsilon: the first rates of the values, of rho and of exploration.
        tau_alpha, tau_beta, tau_epsilon: at round m, a rate is its first over 1 + m^2 / (tau + m).
        rho_rate (0): if above 0, rho follows the values of the states visited at this rate, as in relative
            value iteration, and beta plays no part.
        final_epsilon, exploration_fraction, epsilon_decay, visit_exponent: as in `QLearning`.
        memory_fraction, caution, initial, observes: as there too. By default, values start at 0.
    """

    kind, _rule = "r_learning", R_LEARNING

    class Options(ValueOptions):
        presets: ClassVar = PRESETS
        in_format_1: ClassVar = {"preset", "epsilon", *PRESETS["paper"]}

        preset: Literal["long_run", "paper", "tuned"] = "long_run"
        alpha: float = Field(0.1, gt=0, le=1)
        beta: float = Field(0.1, gt=0, le=1)
        epsilon: float = Field(0.4, ge=0, le=1)
        tau_alpha: float = Field(1e7, gt=0)
        tau_beta: float = Field(1e7, gt=0)
        tau_epsilon: float = Field(1e6, gt=0)
        rho_rate: float = Field(0.0, ge=0, le=1)

    @property
    def rho(self) -> Floats:
        """Per run. It can trail the mean reward by far, so do not report it as that."""
        return self._learner.rho.copy()

    def _rates(self) -> dict[str, Any]:
        options = self.options
        return {
            "exploration": self._exploration(options.tau_epsilon),
            "step_size": schedule(options.alpha, tau=options.tau_alpha),
            "rho_step_size": schedule(options.beta, tau=options.tau_beta),
            "rho_rate": options.rho_rate,
            "discount": 1.0,
        }

    def _arrays(self) -> dict[str, Array]:
        rest = {name: array for name, array in super()._arrays().items() if name != "steps"}
        return rest | {"steps": self._learner.steps, "rho": self._learner.rho}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._learner.rho[:] = arrays["rho"]
