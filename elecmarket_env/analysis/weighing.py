"""The linear program that puts weights on profiles of actions."""

import numpy as np

from .._core.arrays import Floats, Ints

LEAST_WEIGHT = 1e-13


class Weighing:
    """Minimise sum_i gap_i over weights w >= 0 that sum to 1, where for each action a of each agent i

        sum_p w_p gain[p, a] <= gap_i,    gap_i >= 0.

    Profiles p can be added, and each solve starts from the last.
    """

    def __init__(self, sizes: list[int]) -> None:
        import highspy  # noqa: PLC0415

        self.profiles = np.zeros((0, len(sizes)), np.int64)
        self._known: set[bytes] = set()
        self._agents, self._width = len(sizes), sum(sizes)
        self._optimal, self._highs = highspy.HighsModelStatus.kOptimal, highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
        lower, upper = np.r_[np.full(self._width, -np.inf), 1.0], np.r_[np.zeros(self._width), 1.0]
        none = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
        owns = np.eye(len(sizes)).repeat(sizes, axis=1)
        self._add_columns(np.column_stack([-owns, np.zeros(len(sizes))]), np.ones(len(sizes)))

    @property
    def columns(self) -> int:
        return len(self.profiles)

    def add(self, profiles: Ints, gains: Floats, cost: Floats | None = None) -> int:
        """Returns how many of the profiles are new."""
        new = []
        for place, profile in enumerate(profiles):
            if (key := profile.tobytes()) not in self._known:
                self._known.add(key)
                new.append(place)
        self.profiles = np.vstack([self.profiles, profiles[new]])
        entries = np.column_stack([gains[new], np.ones(len(new))])
        self._add_columns(entries, np.zeros(len(new)) if cost is None else cost[new])
        return len(new)

    def keep_equilibria(self, cost: Floats) -> None:
        """From now on the gaps are 0, and the mean of a cost by profile is minimised."""
        gaps, zeros = np.arange(self._agents, dtype=np.int32), np.zeros(self._agents)
        self._highs.changeColsBounds(len(gaps), gaps, zeros, zeros)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32) + len(gaps), cost)

    def solve(self) -> float:
        """The minimum, or NaN if the solver fails."""
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:
            self._highs.clearSolver()
            self._highs.run()
        return self._highs.getObjectiveValue() if self._highs.getModelStatus() == self._optimal else np.nan

    def distribution(self) -> tuple[Ints, Floats]:
        """The profiles that have weight, heaviest first, and their weights."""
        weights = np.array(self._highs.getSolution().col_value[self._agents :])
        used = np.argsort(-weights, kind="stable")[: max(np.count_nonzero(weights > LEAST_WEIGHT), 1)]
        weights = np.maximum(weights[used], LEAST_WEIGHT)
        return self.profiles[used], weights / weights.sum()

    def multipliers(self) -> Floats:
        """By action: how much the minimum would fall if it could gain 1 $/h more."""
        return np.maximum(-np.array(self._highs.getSolution().row_dual[:-1]), 0.0)

    def offset(self) -> float:
        """The multiplier of the sum of the weights."""
        return float(self._highs.getSolution().row_dual[-1])

    def _add_columns(self, entries: Floats, cost: Floats) -> None:
        column, row = np.nonzero(abs(entries) > 1e-9)
        starts, count = column.searchsorted(np.arange(len(cost))).astype(np.int32), len(cost)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(
            count, cost, *bounds, len(row), starts, row.astype(np.int32), entries[column, row]
        )
