"""One agent's gain from changing its bid, given only what it observes."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Floats, Ints
from .payoffs import Choice, Payoffs, Sample

ROUGH, FINE = 100, 3000  #: bids tried on one entry: the fewest worth thinning a sample for, and the most
FEWEST_DRAWS = 16  #: an observation that is seen less often gets no bid of its own
NOISE = 1e-9  #: $/h


@dataclass(frozen=True, eq=False)
class Deviation:
    gain: float  #: $/h, at least 0. NaN if no bid cleared
    error: float  #: the standard error of the gain
    bid: Floats  #: the mean over rounds
    exhaustive: bool


class Situation:
    """Rounds of play from which agents may deviate.

    Args:
        choosing: the rounds on which a deviation is chosen.
        scoring: independent rounds on which it is scored. If they are the same, nothing is random, and
            the gain is exact.
    """

    def __init__(self, payoffs: Payoffs, choosing: Sample, scoring: Sample) -> None:
        self.payoffs = payoffs
        self.exact = choosing.demand is None and np.array_equal(choosing.bids, scoring.bids)
        self._scoring, self._paid, self._weight = self._played(scoring)
        self._choosing, self._paid_choosing, _ = (
            (self._scoring, self._paid, None) if self.exact else self._played(choosing)
        )
        #: each agent's mean payoff over the rounds that cleared
        self.profit = self._weight @ self._paid if len(self._paid) else np.full(self._paid.shape[1], np.nan)

    def deviate(self, choice: Choice, budget: int) -> Deviation:
        if not (len(self._scoring) and len(self._choosing)):
            return Deviation(np.nan, np.nan, np.full(len(choice.columns), np.nan), False)
        most = max(budget // choice.points(ROUGH), 0 if self.exact else min(FEWEST_DRAWS, budget // 8), 1)
        bids, gains, exhaustive = (self._exactly if self.exact else self._on_draws)(choice, budget, most)
        gain = float(self._weight @ gains)
        error = 0.0 if self.exact else float(gains.std() / np.sqrt(max(len(gains) - 1, 1)))
        bid = bids[0] + self._weight @ (bids - bids[0])
        return Deviation(float(np.maximum(gain, 0.0)), error, bid, exhaustive)

    def _played(self, sample: Sample) -> tuple[Sample, Floats, Floats]:
        """The rounds that clear, their payoffs and their weights. Exact ones come once, commonest first."""
        counts = np.ones(len(sample))
        if self.exact and sample.observations is not None:
            rows = np.hstack([sample.bids, sample.observations.reshape(len(sample), -1)])
            label = _labels(rows)
            counts = np.bincount(label).astype(float)
            order = np.argsort(-counts, kind="stable")
            sample, counts = sample[np.unique(label, return_index=True)[1][order]], counts[order]
        paid = self.payoffs.of(sample)
        cleared = np.flatnonzero(~np.isnan(paid).any(axis=1))
        return sample[cleared], paid[cleared], counts[cleared] / counts[cleared].sum()

    def _exactly(self, choice: Choice, budget: int, most: int) -> tuple[Floats, Floats, bool]:
        """A bid per observation. One that the budget does not reach tries the bid of the nearest other."""
        sample, seen = self._scoring, _seen(self._scoring, choice)
        cell, count = _labels(seen), min(most, len(sample))
        allowance = choice.allowance(budget // count, FINE)
        group = cell[:count]
        bids, values, exhaustive = self.payoffs.best(
            sample[:count], choice, allowance, group, self._weight[:count]
        )
        source = cell.copy()
        for row in np.flatnonzero(cell > group.max()):
            source[row] = group[abs(seen[:count] - seen[row]).sum(axis=1).argmin()]
        gains = self._gains(choice, bids[source])
        worth = (np.bincount(cell, self._weight * gains) > NOISE)[cell]
        gains = np.where(worth, gains, 0.0 if np.isfinite(values).any() else np.nan)
        kept = sample.bids[:, choice.columns]
        return np.where(worth[:, None], bids[source], kept), gains, exhaustive and count == len(sample)

    def _on_draws(self, choice: Choice, budget: int, most: int) -> tuple[Floats, Floats, bool]:
        """A bid per common observation, and one for all the rest. Each is kept only if it seemed to pay."""
        rows = np.random.default_rng(0).permutation(len(self._choosing))[:most]
        sample, count = self._choosing[rows], len(rows)
        cell = _labels(np.vstack([_seen(sample, choice), _seen(self._scoring, choice)]))
        is_common = np.bincount(cell[:count], minlength=cell.max() + 1) >= FEWEST_DRAWS
        group = _labels(np.where(is_common[cell], cell, -1)[:, None])
        allowance = choice.allowance(budget // count, FINE)
        bids, values, exhaustive = self.payoffs.best(sample, choice, allowance, group[:count], np.ones(count))
        before = np.bincount(group[:count], self._paid_choosing[rows][:, choice.agents].sum(axis=1))
        worth = np.append(values > before + NOISE * count, False)[group[count:], None]
        chosen = np.vstack([bids, bids[:1]])[group[count:]]
        chosen = np.where(worth, chosen, self._scoring.bids[:, choice.columns])
        gains = self._gains(choice, chosen) if worth.any() else np.zeros(len(chosen))
        return chosen, gains if np.isfinite(values).any() else gains * np.nan, exhaustive

    def _gains(self, choice: Choice, bids: Floats) -> Floats:
        """By scoring round. Where a deviation does not clear it gains nothing, and counts as unsolved."""
        paid = self.payoffs.of_changes(self._scoring, choice, bids[:, None], np.arange(len(bids)))[:, 0]
        return np.nan_to_num(paid - self._paid[:, choice.agents].sum(axis=1))


def _seen(sample: Sample, choice: Choice) -> Floats:
    if sample.observations is None:
        return np.zeros((len(sample), 1))
    return sample.observations[:, choice.agents].reshape(len(sample), -1).astype(float)


def _labels(rows: Array) -> Ints:
    """Equal rows get equal numbers, from 0 in the order in which they first appear."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
