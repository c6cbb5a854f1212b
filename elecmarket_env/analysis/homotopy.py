"""A Nash point of a table of payoffs, for any number of players, by following a path.

In Harsanyi's (1973) logarithmic game, a player also earns mu * sum_a q_a log p_a. Its equilibria solve

    u_a(p) + mu q_a / p_a = v    for each action a of a player, and    sum_a p_a = 1,

where u_a is the action's expected payoff. For a large mu the only solution is near the prior q. From there a
curve of solutions leads to mu = 0, and no player can gain more than mu on the way. The curve may turn back,
so it is followed by its length, in (log p, v, log mu).
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from .._core.arrays import Bools, Floats

FIRST_MU, FIRST_TRY, LAST_MU = 10.0, 1e-3, 1e-13  #: in units of a player's range of payoffs
MAX_STEPS, CORRECTIONS, PRIORS = 1500, 6, 3
SHORTEST_STEP, SETTLED = 1e-7, 1e-4


def solve_table(table: Floats, tolerance: float) -> list[Floats]:
    """Each player's probabilities: a Nash point, or else the nearest to one that was seen.

    The first prior is even, so that the players of a symmetric game mix alike.

    Args:
        table: [player, action of player 0, action of player 1, ...].
        tolerance: the gain that counts as none.
    """
    game, rng = _Table(table), np.random.default_rng(0)
    best, least = game.normalised(np.ones(len(game.owner))), np.inf
    for attempt in range(PRIORS):
        prior = game.normalised(rng.uniform(0.2, 1, len(best)) if attempt else np.ones(len(best)))
        for near, played in _along_the_path(game, prior):
            for mixture in (_on_support(game, near, played), near):
                if (gain := game.largest_gain(mixture)) < least:
                    best, least = mixture, gain
            if least <= tolerance:
                return game.by_player(best)
    return game.by_player(best)


class _Table:
    """Payoffs scaled to a range of 1. All players' actions stand side by side in one vector."""

    def __init__(self, table: Floats) -> None:
        players, sizes = len(table), table.shape[1:]
        centred = [own - own.mean(axis=player, keepdims=True) for player, own in enumerate(table)]
        self.scale = np.array([max(np.ptp(own), 1e-6) for own in centred])
        self.table = [own / scale for own, scale in zip(centred, self.scale)]
        self.owner, self.firsts = np.repeat(np.arange(players), sizes), np.cumsum([0, *sizes[:-1]])
        self.member = np.equal.outer(np.arange(players), self.owner).astype(float)  #: [player, action]
        self.places = [slice(first, first + size) for first, size in zip(self.firsts, sizes)]

    def by_player(self, values: Floats) -> list[Floats]:
        return [values[place] for place in self.places]

    def normalised(self, weights: Floats) -> Floats:
        return weights / (self.member @ weights)[self.owner]

    def payoffs(self, mixture: Floats) -> tuple[Floats, Floats]:
        """u_a, and its derivative by each probability."""
        parts, slopes = self.by_player(mixture), np.zeros((len(mixture), len(mixture)))
        if len(parts) == 1:
            return self.table[0], slopes
        for player, rival in permutations(range(len(parts)), 2):
            block = _mean_over_others(self.table[player], parts, *sorted((player, rival)))
            slopes[self.places[player], self.places[rival]] = block if player < rival else block.T
        return slopes @ mixture / (len(parts) - 1), slopes

    def largest_gain(self, mixture: Floats) -> float:
        values = self.payoffs(mixture)[0]
        gains = np.maximum.reduceat(values, self.firsts) - self.member @ (mixture * values)
        return float((gains * self.scale).max())


def _mean_over_others(own: Floats, parts: list[Floats], first: int, second: int) -> Floats:
    """A table's mean over all axes but two, of which `first` is the lower."""
    for part in parts[:first]:
        own = part @ own.reshape(len(part), -1)
    for part in parts[:second:-1]:
        own = own.reshape(-1, len(part)) @ part
    for part in parts[first + 1 : second]:
        own = part @ own.reshape(len(parts[first]), len(part), -1)
    return own.reshape(len(parts[first]), len(parts[second]))


def _along_the_path(game: _Table, prior: Floats) -> Iterator[tuple[Floats, Bools]]:
    """Each time that mu has fallen tenfold: the mixture, and the actions that seem to stay in it."""
    count = len(prior)
    start = np.r_[np.log(prior), np.full(len(game.firsts), FIRST_MU), np.log(FIRST_MU)]
    found = _corrected(game, prior, start, -np.eye(len(start))[-1], np.inf)
    if found is None:
        return
    (point, tangent, _), step, goal = found, 1.0, FIRST_TRY
    for _ in range(MAX_STEPS):
        found = _corrected(game, prior, point + step * tangent, tangent, min(0.3 * step + SETTLED, 1.0))
        if found is None or found[1] @ tangent < 0.9:
            step /= 2
        else:
            point, tangent, corrections = found
            step *= 1.8 if corrections <= 3 else 1.0
        mu, is_stuck = np.exp(point[-1]), step < SHORTEST_STEP
        if mu <= goal or is_stuck:
            mixture, goal = game.normalised(np.exp(point[:count])), mu / 10
            yield mixture, mixture**2 > mu * prior
        if is_stuck or not LAST_MU < mu < 10 * FIRST_MU:
            return


def _corrected(
    game: _Table, prior: Floats, point: Floats, tangent: Floats, reach: float
) -> tuple[Floats, Floats, int] | None:
    """Newton's method across the tangent: the point on the path, its tangent, and the steps that it took."""
    count, players = len(prior), len(game.firsts)
    matrix, sides = np.zeros((len(point), len(point))), np.zeros((len(point), 2))
    matrix[:count, count:-1], matrix[-1], sides[-1, 1] = -game.member.T, tangent, 1.0
    for steps in range(1, CORRECTIONS + 1):
        if point[:count].max() > 1 or point[:count].min() < -200:
            return None
        mixture = np.exp(point[:count])
        values, slopes = game.payoffs(mixture)
        barrier = np.exp(point[-1]) * prior / mixture
        matrix[:count, :count], matrix[:count, -1] = slopes * mixture - np.diag(barrier), barrier
        matrix[count:-1, :count] = game.member * mixture
        sides[:count, 0] = point[count:-1][game.owner] - values - barrier
        sides[count : count + players, 0] = 1 - game.member @ mixture
        try:
            move, ahead = np.linalg.solve(matrix, sides).T
        except np.linalg.LinAlgError:
            return None
        length = float(np.linalg.norm(move))
        if not length <= reach:
            return None
        point, reach = point + move, 0.7 * length
        if length < SETTLED:
            return point, ahead / np.linalg.norm(ahead), steps
    return None


def _on_support(game: _Table, near: Floats, played: Bools) -> Floats:
    """The nearest mixture of the `played` actions in which each player's all earn the same."""
    played = played | (near == np.maximum.reduceat(near, game.firsts)[game.owner])
    mixture, member = game.normalised(near * played), game.member[:, played]
    for _ in range(1 if len(member) <= 2 else 4):
        values, slopes = game.payoffs(mixture)
        matrix = np.block([[slopes[np.ix_(played, played)], -member.T], [member, 0 * member @ member.T]])
        shortfall = (game.member @ (mixture * values))[game.owner] - values
        move = np.linalg.lstsq(matrix, np.r_[shortfall[played], np.zeros(len(member))], rcond=1e-11)[0]
        mixture[played] += move[: played.sum()]
        mixture = game.normalised(np.where(mixture > 1e-12, mixture, 0.0))
    return mixture
