"""The network's part of the optimality conditions, and of their derivatives.

The Lagrangian is   cost + sum of price * (outflow + demand - output) - sum of multiplier * margin.

`residual` is its gradient by the unknowns. `matrix` is its Hessian, plus `firmness` times the outer
product of each limit's gradient, which is what remains of a limit once its slack is eliminated.
"""

from ..._core.jit import inlined, kernel
from .grid import ACTIVE, ANGLE, FAR, NONE, REACTIVE, VOLTAGE
from .lanes import Lanes, clear, sine_and_cosine
from .ldl import diagonal
from .workspace import Limits, Workspace

Triple = tuple[Lanes, Lanes, Lanes]  #: derivatives by an end's own voltage, the far one, and its angle


@inlined
def firmness(limits: Limits, k: int) -> Lanes:
    """How fast a limit's multiplier rises as its margin falls."""
    return limits.multiplier[k] * limits.inverse[k]


@kernel
def evaluate_network(w: Workspace) -> None:
    """Start `residual` and `matrix` afresh, and find the margins of the network's limits."""
    ends = w.grid.ends
    clear(w.matrix)
    add_nodes(w)
    for branch in range(len(ends.branch)):
        start, end = 4 * ends.node[2 * branch], 4 * ends.node[2 * branch + 1]
        sine, cosine = sine_and_cosine(w.point[start + ANGLE] - w.point[end + ANGLE] - ends.shift[branch])
        for each in range(2 * branch, 2 * branch + 2):
            g, b = ends.mutual_g[each], ends.mutual_b[each]
            add_end(w, each, -g * cosine - b * sine, b * cosine - g * sine)
            sine = -sine
    add_angle_limits(w)


@inlined
def add_nodes(w: Workspace) -> None:
    """Shunts, which draw (g - jb) V^2, and the voltage limits."""
    nodes, limits, a = w.grid.nodes, w.limits, w.matrix
    for node in range(len(nodes.bus)):
        at, low, high = 4 * node, 2 * node, 2 * node + 1
        v, g, b = w.point[at + VOLTAGE], nodes.conductance[node], nodes.susceptance[node]
        curvature = 2.0 * (g * w.point[at + ACTIVE] - b * w.point[at + REACTIVE])
        limits.margin[low], limits.margin[high] = v - nodes.vmin[node], nodes.vmax[node] - v
        w.residual[at + VOLTAGE] = curvature * v - limits.multiplier[low] + limits.multiplier[high]
        w.residual[at + REACTIVE] = w.demand[at + REACTIVE] - b * v * v
        w.residual[at + ANGLE] = 0.0
        w.residual[at + ACTIVE] = w.demand[at + ACTIVE] + g * v * v
        a[diagonal(at + VOLTAGE)] = curvature + firmness(limits, low) + firmness(limits, high)
        a[diagonal(at + VOLTAGE) + 2] = -2.0 * b * v
        a[4 * w.grid.pattern.first[2 * node] + 2] = 2.0 * g * v
    for node in nodes.anchors:  # only differences of angles count, so any weight here holds this one still
        a[diagonal(4 * node + ANGLE)] = w.progress.level[0] * (1.0 + nodes.stiffness[node])


@inlined
def add_end(w: Workspace, end: int, p: Lanes, q: Lanes) -> None:
    """Power enters as P = g V^2 + V U p and Q = -b V^2 + V U q, where U is the far voltage.

    By the angle, p' = -q and q' = p. A rating R has the margin (R^2 - P^2 - Q^2) / 2R.
    One on the current has (R V)^2 in place of R^2.
    """
    ends, limits = w.grid.ends, w.limits
    near, far, g, b = 4 * ends.node[end], 4 * ends.node[end ^ 1], ends.own_g[end], ends.own_b[end]
    v, u = w.point[near + VOLTAGE], w.point[far + VOLTAGE]
    vu = v * u
    active, reactive = g * v * v + vu * p, vu * q - b * v * v
    dp, dq = (2.0 * g * v + u * p, v * p, -vu * q), (u * q - 2.0 * b * v, v * q, vu * p)
    w.flow[end] = active
    w.residual[near + ACTIVE] += active
    w.residual[near + REACTIVE] += reactive
    add_balance(w, end, ACTIVE, dp)
    add_balance(w, end, REACTIVE, dq)

    alpha, beta, rated = w.point[near + ACTIVE], w.point[near + REACTIVE], ends.rating_limit[end]
    k = w.grid.first_rating + rated
    if rated != NONE:
        rating = ends.rating[rated]
        x, y = active * (1.0 / rating), reactive * (1.0 / rating)
        limits.margin[k] = 0.5 * (rating - x * active - y * reactive)
        alpha, beta = alpha + limits.multiplier[k] * x, beta + limits.multiplier[k] * y
    m, turned = alpha * p + beta * q, beta * p - alpha * q
    own = 2.0 * (alpha * g - beta * b)
    add_gradient(w, near, far, (own * v + u * m, v * m, vu * turned))
    hessian = (own, m, 0.0 * m, u * turned, v * turned, -vu * m)
    if rated != NONE:
        dh = (-x * dp[0] - y * dq[0], -x * dp[1] - y * dq[1], -x * dp[2] - y * dq[2])
        if ends.limits_current[rated]:
            limits.margin[k] += 0.5 * rating * (v * v - 1.0)
            w.residual[near + VOLTAGE] -= limits.multiplier[k] * rating * v
            w.matrix[diagonal(near + VOLTAGE)] -= limits.multiplier[k] * rating
            dh = (dh[0] + rating * v, dh[1], dh[2])
        limits.gradient[3 * rated], limits.gradient[3 * rated + 1], limits.gradient[3 * rated + 2] = dh
        bend = limits.multiplier[k] * (1.0 / rating)
        hessian = plus_outer(plus_outer(plus_outer(hessian, bend, dp), bend, dq), firmness(limits, k), dh)
    add_hessian(w, end, hessian)


@inlined
def plus_outer(h: tuple[Lanes, ...], factor: Lanes, d: Triple) -> tuple[Lanes, ...]:
    """h + factor d d', as the lower triangle row by row."""
    x, y, z = factor * d[0], factor * d[1], factor * d[2]
    return (
        h[0] + x * d[0],
        h[1] + y * d[0],
        h[2] + y * d[1],
        h[3] + z * d[0],
        h[4] + z * d[1],
        h[5] + z * d[2],
    )


@inlined
def add_gradient(w: Workspace, near: int, far: int, d: Triple) -> None:
    w.residual[near + VOLTAGE] += d[0]
    w.residual[far + VOLTAGE] += d[1]
    w.residual[near + ANGLE] += d[2]
    w.residual[far + ANGLE] -= d[2]


@inlined
def add_balance(w: Workspace, end: int, balance: int, d: Triple) -> None:
    a, entry = w.matrix, w.grid.ends.entry
    a[entry[end, balance, VOLTAGE]] += d[0]
    a[entry[end, balance, FAR + VOLTAGE]] += d[1]
    a[entry[end, balance, ANGLE]] += d[2]
    a[entry[end, balance, FAR + ANGLE]] -= d[2]


@inlined
def add_hessian(w: Workspace, end: int, h: tuple[Lanes, ...]) -> None:
    a, entry = w.matrix, w.grid.ends.entry
    a[entry[end, VOLTAGE, VOLTAGE]] += h[0]
    a[entry[end, VOLTAGE, FAR + VOLTAGE]] += h[1]
    a[entry[end, FAR + VOLTAGE, FAR + VOLTAGE]] += h[2]
    a[entry[end, ANGLE, VOLTAGE]] += h[3]
    a[entry[end, FAR + ANGLE, VOLTAGE]] -= h[3]
    a[entry[end, ANGLE, FAR + VOLTAGE]] += h[4]
    a[entry[end, FAR + ANGLE, FAR + VOLTAGE]] -= h[4]
    add_angle_curvature(w, end, h[5])


@inlined
def add_angle_curvature(w: Workspace, end: int, curvature: Lanes) -> None:
    a, entry = w.matrix, w.grid.ends.entry
    a[entry[end, ANGLE, ANGLE]] += curvature
    a[entry[end, FAR + ANGLE, FAR + ANGLE]] += curvature
    a[entry[end, ANGLE, FAR + ANGLE]] -= curvature


@inlined
def add_angle_limits(w: Workspace) -> None:
    ends, limits = w.grid.ends, w.limits
    for i in range(len(ends.angled)):
        end, k = ends.angled[i], w.grid.first_angle + i
        near, far = 4 * ends.node[end] + ANGLE, 4 * ends.node[end ^ 1] + ANGLE
        limits.margin[k] = ends.max_angle[i] - w.point[near] + w.point[far]
        w.residual[near] += limits.multiplier[k]
        w.residual[far] -= limits.multiplier[k]
        add_angle_curvature(w, end, firmness(limits, k))


@kernel
def push_network(w: Workspace) -> None:
    """step += gradient of each margin * its `multiplier_step`"""
    grid, ends, push, gradient = w.grid, w.grid.ends, w.limits.multiplier_step, w.limits.gradient
    for node in range(len(grid.nodes.bus)):
        w.step[4 * node + VOLTAGE] += push[2 * node] - push[2 * node + 1]
    for i in range(len(ends.rated)):
        near, far, p = (
            4 * ends.node[ends.rated[i]],
            4 * ends.node[ends.rated[i] ^ 1],
            push[grid.first_rating + i],
        )
        w.step[near + VOLTAGE] += p * gradient[3 * i]
        w.step[far + VOLTAGE] += p * gradient[3 * i + 1]
        w.step[near + ANGLE] += p * gradient[3 * i + 2]
        w.step[far + ANGLE] -= p * gradient[3 * i + 2]
    for i in range(len(ends.angled)):
        w.step[4 * ends.node[ends.angled[i]] + ANGLE] -= push[grid.first_angle + i]
        w.step[4 * ends.node[ends.angled[i] ^ 1] + ANGLE] += push[grid.first_angle + i]


@kernel
def follow_network(w: Workspace) -> None:
    """slack_step = gradient of each margin . step"""
    grid, ends, change, gradient = w.grid, w.grid.ends, w.limits.slack_step, w.limits.gradient
    for node in range(len(grid.nodes.bus)):
        change[2 * node], change[2 * node + 1] = w.step[4 * node + VOLTAGE], -w.step[4 * node + VOLTAGE]
    for i in range(len(ends.rated)):
        near, far = 4 * ends.node[ends.rated[i]], 4 * ends.node[ends.rated[i] ^ 1]
        change[grid.first_rating + i] = (
            gradient[3 * i] * w.step[near + VOLTAGE]
            + gradient[3 * i + 1] * w.step[far + VOLTAGE]
            + gradient[3 * i + 2] * (w.step[near + ANGLE] - w.step[far + ANGLE])
        )
    for i in range(len(ends.angled)):
        near, far = 4 * ends.node[ends.angled[i]], 4 * ends.node[ends.angled[i] ^ 1]
        change[grid.first_angle + i] = w.step[far + ANGLE] - w.step[near + ANGLE]
