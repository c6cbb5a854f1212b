"""The data that a training leaves."""

from dataclasses import dataclass, field
from typing import Any

from .._core.arrays import Floats, Ints
from .._core.tidy import TidyTable
from ..agents.lineup import Lineup
from ..game import Game
from .snapshots import Snapshots


@dataclass(frozen=True, eq=False, repr=False)
class TrainingRecord:
    """Every array has the seed as its first axis.

    Attributes:
        agents: the trained agents by name. Each holds a run per seed.
        rounds: how many were played, by the seed that trained longest.
        curves: means over each stretch of training, exploration included. `markup`, `withheld`,
            `dispatch` and `profit` are [seed, stretch, agent]. `mean_lmp` and `mean_price` lack the agent.
        curve_rounds: the round at which each stretch ends.
        evaluation: means over frozen rounds on held-out load draws: the same figures, `bids`, `revenue`,
            `price`, `shed`, `lmp` by bus, `unit_dispatch`, and `flow` and `congestion` by branch. The last
            is the share of rounds in which the branch binds. Also `welfare`, its loss and parts, and
            the indices of `MarketPower` from `lerner` to `swali`, on the mean prices and outputs.
            With storage agents, `foresight_profit` by agent. Where the scenario has them, `offer_price`
            and `payments` by agent, and `emissions`.
        at_cost: the same, had everyone offered at cost on those draws.
        round_counts: `unsolved_rounds` and `dc_fallback_rounds` by seed. With `until_stable`, also the
            `rounds` that each seed trained for, and whether it became `stable`.
        request: all that the results depend on, as run.json holds it.
        lineup: the agents as they are seated, to play further rounds.
        snapshots: what the summary's curve of NashConv is measured on.
        record: the rounds that `record=` kept, as a tidy table.
    """

    game: Game
    agents: dict[str, Any]
    seeds: tuple[int, ...]
    rounds: int
    evaluation_rounds: int
    curves: dict[str, Floats]
    curve_rounds: Ints
    evaluation: dict[str, Floats]
    at_cost: dict[str, Floats]
    round_counts: dict[str, Any]
    request: dict[str, Any]
    lineup: Lineup
    snapshots: Snapshots = field(default_factory=Snapshots)
    record: TidyTable | None = None

    @property
    def wrappers(self) -> list[Any]:
        """The wrappers as training left them, innermost first."""
        return self.lineup.wrappers

    @property
    def unsolved_rounds(self) -> int:
        """How many rounds did not clear. They are in no mean."""
        return int(self.round_counts["unsolved_rounds"].sum())

    @property
    def dc_fallback_rounds(self) -> int:
        """How many rounds were settled on the DC clearing, because AC did not converge."""
        return int(self.round_counts["dc_fallback_rounds"].sum())
