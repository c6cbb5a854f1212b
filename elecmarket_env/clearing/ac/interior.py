"""One step of the interior point: Mehrotra's predictor and corrector, in every lane at once."""

from ..._core.jit import inlined, kernel
from .attempts import Attempt
from .check import MOST_DAMPING
from .columns import evaluate_columns, follow_columns, push_columns
from .curves import evaluate_curves, follow_curves, push_curves
from .grid import ACTIVE, ANGLE, REACTIVE, VOLTAGE
from .lanes import Lanes, Mask, larger, smaller, spread, where
from .ldl import diagonal, factorise, solve
from .network import evaluate_network, follow_network, push_network
from .start import LEAST_DAMPING
from .workspace import Workspace

BALANCE_SOFTNESS = 1e-14  #: keeps the matrix regular where prices are not unique
LEAST_BARRIER = 1e-24


@inlined
def find_level(w: Workspace) -> None:
    level = 1.0 / w.progress.scale[0]
    for node in range(len(w.grid.nodes.bus)):
        level = larger(larger(level, abs(w.point[4 * node + ACTIVE])), abs(w.point[4 * node + REACTIVE]))
    w.progress.level[0] = level


@kernel
def evaluate(w: Workspace) -> None:
    """The residuals and the matrix at the present point."""
    find_level(w)
    limits, per_level = w.limits, w.softening / w.progress.level[0]
    for k in limits.used[: limits.count]:
        limits.inverse[k] = 1.0 / (limits.slack[k] + limits.softness[k] * per_level * limits.multiplier[k])
    evaluate_network(w)
    evaluate_columns(w)
    evaluate_curves(w)


@kernel
def factorise_damped(w: Workspace) -> Mask:
    """Returns where the problem curves upward in every direction that the balances leave free."""
    a, level = w.matrix, w.progress.level[0]
    damping, softness = w.progress.damping[0] * level, BALANCE_SOFTNESS / level
    for pivot in range(2 * len(w.grid.nodes.bus)):
        a[diagonal(2 * pivot)] += damping
        a[diagonal(2 * pivot + 1)] -= softness
    return factorise(w.grid.pattern, a, w.scratch) == 0.0


@kernel
def find_direction(w: Workspace) -> tuple[Lanes, Lanes]:
    """Newton's step, given in `multiplier_step` how each multiplier would move if its margin stayed put.

    Returns 1 / the longest step that keeps the slacks positive, and the same for the multipliers.
    """
    limits, per_level = w.limits, w.softening / w.progress.level[0]
    for i in range(len(w.step.data)):
        w.step[i] = -w.residual[i]
    push_network(w)
    push_columns(w)
    push_curves(w)
    solve(w.grid.pattern, w.matrix, w.step)
    follow_network(w)
    follow_curves(w)
    follow_columns(w)
    primal, dual = spread(0.0), spread(0.0)
    for k in limits.used[: limits.count]:
        s, z, change = limits.slack[k], limits.multiplier[k], limits.slack_step[k]
        dz = limits.multiplier_step[k] - z * limits.inverse[k] * change
        ds = change + (limits.margin[k] - s) + limits.softness[k] * per_level * dz
        limits.slack_step[k], limits.multiplier_step[k] = ds, dz
        fall = -1.0 / (s * z)
        primal, dual = larger(primal, ds * z * fall), larger(dual, dz * s * fall)  # NaN if z = 0: ignored
    return primal, dual


@inlined
def predict(w: Workspace) -> tuple[Lanes, Lanes, Lanes]:
    """Aim at a barrier of 0. Returns the present barrier, the one that would be reached, and the step."""
    limits = w.limits
    for k in limits.used[: limits.count]:
        limits.multiplier_step[k] = -limits.multiplier[k] * limits.margin[k] * limits.inverse[k]
    primal, dual = find_direction(w)
    primal, dual = 1.0 / larger(primal, 1.0), 1.0 / larger(dual, 1.0)
    now, then, weight = spread(0.0), spread(0.0), spread(0.0)
    for k in limits.used[: limits.count]:
        s, z = limits.slack[k], limits.multiplier[k]
        now += s * z
        then += (s + primal * limits.slack_step[k]) * (z + dual * limits.multiplier_step[k])
        weight += limits.weight[k]
    return now / weight, then / weight, smaller(primal, dual)


@kernel
def take_step(w: Workspace, attempt: Attempt, moving: Mask, miss: Lanes) -> None:
    """Move the lanes in `moving`. `miss` is the most by which a lane's equations are unmet."""
    limits, level = w.limits, w.progress.level[0]
    now, then, length = predict(w)
    ratio = smaller(then / now, 1.0)
    barrier = larger(now * larger(ratio * ratio * ratio, attempt.centring), LEAST_BARRIER)
    barrier = larger(barrier, smaller(0.5 * now, attempt.caution * miss * level))
    trust = smaller(attempt.trust * length, 1.0)
    for k in limits.used[: limits.count]:
        target = barrier * limits.weight[k] - trust * limits.slack_step[k] * limits.multiplier_step[k]
        limits.multiplier_step[k] = (target - limits.multiplier[k] * limits.margin[k]) * limits.inverse[k]
    primal, dual = find_direction(w)
    keep = 1.0 - larger(smaller(now / level, attempt.keep), 1e-5)
    swing = spread(0.0)
    for node in range(len(w.grid.nodes.bus)):
        swing = larger(larger(swing, abs(w.step[4 * node + VOLTAGE])), 0.1 * abs(w.step[4 * node + ANGLE]))
    primal = smaller(keep / larger(primal, keep), attempt.reach / swing)
    advance(w, moving, primal, keep / larger(dual, keep))


@inlined
def advance(w: Workspace, moving: Mask, primal: Lanes, dual: Lanes) -> None:
    c, limits = w.columns, w.limits
    for i in range(0, len(w.point.data), 2):
        w.point[i] += where(moving, primal * w.step[i], 0.0)
        w.point[i + 1] += where(moving, dual * w.step[i + 1], 0.0)
    for j in c.used[: c.count]:
        c.output[j] += where(moving, primal * c.step[j], 0.0)
    for k in limits.used[: limits.count]:
        limits.slack[k] += where(moving, primal * limits.slack_step[k], 0.0)
        limits.multiplier[k] += where(moving, dual * limits.multiplier_step[k], 0.0)


@inlined
def adjust_damping(w: Workspace, convex: Mask, drifting: Mask) -> None:
    """A lane that curves downward stands still for a round, and tries again with more damping.

    One that drifts along a valley too flat to matter is slowed down, so that its balances can close.
    """
    damping = w.progress.damping[0]
    more = where(damping < 1e-4, 100.0 * damping, 8.0 * damping)
    less = larger(damping * 0.25, LEAST_DAMPING)
    w.progress.damping[0] = where(convex, where(drifting, smaller(more, MOST_DAMPING), less), more)
