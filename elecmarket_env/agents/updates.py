"""How each kind of learner learns from a round."""

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.jit import entry, inlined, kernel
from .._core.vectors import fill
from .learner import R_LEARNING, REGRET_MATCHING, ROTH_EREV, Learner, rate_at
from .table import Table, find_best, find_row, set_value

LEAST = 1e-12  #: no propensity falls below this, whatever the losses
NOISE_RATE = 0.002  #: the noise is a mean over about 500 rounds
TINY = 1e-100  #: stands for 0 where that would end a draw, or slow the arithmetic on its way there


@inlined
def policy_value(table: Table, row: int, epsilon: float) -> float:
    """The sum of pi(a) R(s, a), where pi takes the best action but for a chance epsilon of any other."""
    values, total = table.values[row], 0.0
    for value in values:
        total += value
    best = values[table.best[row]]
    return (1.0 - epsilon) * best + epsilon * (total - best) / (len(values) - 1)


@inlined
def state_value(learner: Learner, run: int, row: int) -> float:
    """V(s): the best value in Q-learning, and that of the exploring policy in R-learning."""
    table = learner.table
    if learner.kind == R_LEARNING:
        return policy_value(table, row, rate_at(learner.exploration, float(learner.steps[run])))
    return table.values[row, table.best[row]]


@inlined
def move_value(
    learner: Learner, run: int, row: int, action: int, reward: float, ahead: float, weight: float
) -> None:
    """Q(s, a) += w step (r - rho + discount V(s') - Q(s, a)), where w is the weight of the reward.

    Q-learning has no rho, and R-learning no discount. Where visits count, the step is at least
    1 / n^exponent, with n the sum of the weights so far, and the target falls by caution noise / sqrt(n).
    """
    table, step = learner.table, rate_at(learner.step_size, float(learner.steps[run]))
    value, target = table.values[row, action], (reward - learner.rho[run]) + learner.discount * ahead
    if learner.visit_exponent > 0:
        table.visits[row, action] += weight
        visits, exponent = table.visits[row, action], learner.visit_exponent
        step = max(step, 1.0 / (visits if exponent == 1 or visits < 1 else visits**exponent))
        if learner.caution > 0:
            if action == table.best[row]:
                learner.noise[run] += NOISE_RATE * (abs(target - value) - learner.noise[run])
            target -= learner.caution * learner.noise[run] / np.sqrt(max(visits, 1.0))
    set_value(table, row, action, value + weight * step * (target - value))


@inlined
def forget_visits(learner: Learner, row: int) -> None:
    """An action that is seldom taken then has few visits, and long steps that keep its value up to date."""
    visits, kept = learner.table.visits[row], 1.0 - learner.forgetting
    for action in range(len(visits) if kept < 1 else 0):
        visits[action] = max(kept * visits[action], TINY)


@inlined
def move_rho(learner: Learner, run: int, row: int, reward: float) -> None:
    """rho += beta (r - rho) / (m + 1), or in relative value iteration rho += rho_rate (V(s) - rho)."""
    m, rho = float(learner.steps[run]), learner.rho[run]
    if learner.rho_rate > 0:
        learner.rho[run] += learner.rho_rate * (state_value(learner, run, row) - rho)
    else:
        learner.rho[run] += rate_at(learner.rho_step_size, m) * (reward - rho) / (m + 1.0)


@inlined
def reinforced(learner: Learner, propensity: float, reward: float, weight: float) -> float:
    """q <- (1 - recency) q + w (1 - e) r + (1 - w) e q / (N - 1). w is 1 for the action taken."""
    e, count = learner.experimentation, learner.table.values.shape[1]
    gain = weight * ((1.0 - e) * reward) + (1.0 - weight) * (e * propensity / (count - 1))
    return max((1.0 - learner.recency) * propensity + gain, LEAST)


@kernel
def reinforce(learner: Learner, row: int, choice: int, reward: float) -> None:
    q = learner.table.values[row]
    for action in range(len(q)):
        q[action] = reinforced(learner, q[action], reward, 1.0 if action == choice else 0.0)
    find_best(learner.table, row)


@kernel
def match_regrets(learner: Learner, run: int, row: int, rewards: Floats, weights: Floats) -> None:
    """R(a) <- max(0, R(a) + w (r(a) - the mean of r under the policy)), and the policy is R / sum of R.

    The values are the mean of the policies so far, with that of round m weighted by m^2.
    """
    regrets, values, m = learner.regrets[run], learner.table.values[row], learner.steps[run] + 1.0
    mean = known = total = 0.0
    for action in range(len(regrets)):
        mean += regrets[action] * weights[action] * rewards[action]
        known += regrets[action] * weights[action]
    for action in range(len(regrets)):
        gain = weights[action] * (rewards[action] - mean / known) if known > 0 else 0.0
        regrets[action] = max(0.0, regrets[action] + gain)
        total += regrets[action]
    if total == 0:
        fill(regrets, TINY, len(regrets))
        total = TINY * len(regrets)
    share = 6.0 * m / ((m + 1.0) * (2.0 * m + 1.0))
    for action in range(len(regrets)):
        values[action] += share * (regrets[action] / total - values[action])
    find_best(learner.table, row)


@inlined
def end_update(learner: Learner, run: int, row: int, greedy: int, reward: float) -> None:
    if learner.kind == R_LEARNING:
        move_rho(learner, run, row, reward)
    learner.steps[run] += 1
    learner.changes[run] += learner.table.best[row] != greedy


@inlined
def update(learner: Learner, run: int, row: int, choice: int, reward: float, next_row: int) -> None:
    """Learn from the reward of the action that was taken."""
    greedy = learner.table.best[row]
    if learner.kind == ROTH_EREV:
        reinforce(learner, row, choice, reward)
    else:
        forget_visits(learner, row)
        move_value(learner, run, row, choice, reward, state_value(learner, run, next_row), 1.0)
    end_update(learner, run, row, greedy, reward)


@kernel
def update_all(
    learner: Learner, run: int, row: int, choice: int, rewards: Floats, weights: Floats, next_row: int
) -> None:
    """Learn from a reward for every action. The next state is taken to be the same after each."""
    table, greedy = learner.table, learner.table.best[row]
    if learner.kind == REGRET_MATCHING:
        match_regrets(learner, run, row, rewards, weights)
    elif learner.kind == ROTH_EREV:
        q = table.values[row]
        for action in range(len(q)):
            q[action] = reinforced(learner, q[action], rewards[action], weights[action])
        find_best(table, row)
    else:
        forget_visits(learner, row)
        ahead = state_value(learner, run, next_row)
        for action in range(len(rewards)):
            if weights[action] > 0:
                move_value(learner, run, row, action, rewards[action], ahead, weights[action])
    end_update(learner, run, row, greedy, rewards[choice])


@inlined
def are_valid(choices: Ints, rewards: Floats, count: int) -> bool:
    valid = True
    for i in range(len(choices)):
        valid &= (0 <= choices[i] < count) & (abs(rewards[i]) < np.inf)
    return valid


@entry
def learn(learner: Learner, before: Ints, choices: Ints, rewards: Floats, after: Ints) -> int:
    """Row i belongs to run i % runs. Returns the table's row count, or -1 if `are_valid` fails."""
    table = learner.table
    if not are_valid(choices, rewards, table.values.shape[1]):
        return -1
    for i in range(len(choices)):
        run = i % len(learner.streams)
        if not learner.paused[run]:
            row = find_row(table, run, before[i])
            update(learner, run, row, choices[i], rewards[i], find_row(table, run, after[i]))
    return table.count


@entry
def learn_all(
    learner: Learner, before: Ints, choices: Ints, rewards: Floats, weights: Floats, after: Ints
) -> int:
    """As `learn`, with rewards and weights by [row, action], which the caller has checked."""
    table = learner.table
    for i in range(len(choices)):
        run = i % len(learner.streams)
        if not learner.paused[run]:
            row = find_row(table, run, before[i])
            update_all(learner, run, row, choices[i], rewards[i], weights[i], find_row(table, run, after[i]))
    return table.count
