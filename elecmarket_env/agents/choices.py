"""How each kind of learner chooses an action."""

from .._core.arrays import Array, Floats, Ints
from .._core.jit import entry, inlined, kernel
from .._core.random import uniform
from .learner import FIXED, Q_LEARNING, R_LEARNING, RANDOM, ROTH_EREV, Learner, rate_at
from .table import find_row


@inlined
def epsilon_greedy(learner: Learner, run: int, row: int) -> int:
    """The best action, or by chance an even draw from all. R-learning draws from the others."""
    best, count = learner.table.best[row], learner.table.values.shape[1]
    chance, others_only = rate_at(learner.exploration, float(learner.steps[run])), learner.kind == R_LEARNING
    if chance > 0 and uniform(learner.streams, run) < chance:
        drawn = best + others_only + int(uniform(learner.streams, run) * (count - others_only))
        return drawn if drawn < count else drawn - count
    return best


@kernel
def in_proportion(weights: Floats, streams: Array, run: int) -> int:
    """P(a) = weight of a / sum of weights"""
    total = 0.0
    for weight in weights:
        total += weight
    left, action = total * uniform(streams, run) - weights[0], 0
    while left >= 0 and action < len(weights) - 1:
        action += 1
        left -= weights[action]
    return action


@kernel
def at_random(learner: Learner, run: int) -> int:
    action = 0
    for count in learner.levels:
        action = action * count + int(uniform(learner.streams, run) * count)
    return action


@inlined
def explore(learner: Learner, run: int, row: int) -> int:
    """The action of a run in training."""
    if learner.kind in (Q_LEARNING, R_LEARNING):
        return epsilon_greedy(learner, run, row)
    if learner.kind == FIXED:
        return learner.fixed
    if learner.kind == RANDOM:
        return at_random(learner, run)
    weights = learner.table.values[row] if learner.kind == ROTH_EREV else learner.regrets[run]
    return in_proportion(weights, learner.streams, run)


@entry
def choose(learner: Learner, states: Ints, explores: bool, choices: Ints) -> int:
    """Row i belongs to run i % runs. Returns the table's row count."""
    table, run = learner.table, 0
    for i in range(len(states)):
        choices[i] = 0
        if not learner.paused[run]:
            row = find_row(table, run, states[i])
            choices[i] = explore(learner, run, row) if explores else table.best[row]
        run = run + 1 if run + 1 < len(learner.streams) else 0
    return table.count
