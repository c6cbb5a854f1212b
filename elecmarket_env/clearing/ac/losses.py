"""The loss part of each price: the reference's price times the marginal losses of serving the bus from there.

The reference and every bus with reactive output hold their voltage, as in a power flow. The delivery
factors f then solve J' f = 0 with f = 1 at the reference, where J is that power flow's Jacobian. These
are the prices of a market with no limits and one marginal unit, so the same matrix gives them.
"""

import math

from ..._core.arrays import Ints
from ..._core.jit import kernel
from ..job import AcResults, Job
from .grid import ACTIVE, ANGLE, REACTIVE, VOLTAGE
from .lanes import WIDTH, clear
from .ldl import diagonal, factorise, solve
from .network import evaluate_network
from .workspace import Workspace

HELD = 1e30


@kernel
def load_voltages(w: Workspace, ac: AcResults, member: int, lane: int) -> None:
    for node in range(len(w.grid.nodes.bus)):
        bus = w.grid.nodes.bus[node]
        w.point[4 * node + VOLTAGE, lane] = ac.voltage[member, bus]
        w.point[4 * node + ANGLE, lane] = ac.angle[member, bus] * (math.pi / 180)


@kernel
def find_delivery_factors(w: Workspace) -> None:
    """Leaves them in `step`, in the places of the prices."""
    nodes = w.grid.nodes
    for k in range(w.grid.first_bound):
        w.limits.multiplier[k] = w.limits.inverse[k] = 0.0
    w.progress.level[0] = 1.0
    evaluate_network(w)
    clear(w.step)
    for node in range(len(nodes.bus)):
        if nodes.regulated[node]:
            w.matrix[diagonal(4 * node + VOLTAGE)] = HELD
            w.matrix[diagonal(4 * node + REACTIVE)] = -HELD
        if nodes.reference[node] == node:
            w.matrix[diagonal(4 * node + ACTIVE)] = w.step[4 * node + ACTIVE] = -1.0
    factorise(w.grid.pattern, w.matrix, w.scratch)
    solve(w.grid.pattern, w.matrix, w.step)


@kernel
def split_prices(w: Workspace, job: Job, ac: AcResults, members: Ints) -> None:
    nodes = w.grid.nodes
    clear(w.point)
    for start in range(0, len(members), WIDTH):
        count = min(WIDTH, len(members) - start)
        for lane in range(count):
            load_voltages(w, ac, members[start + lane], lane)
        find_delivery_factors(w)
        for lane in range(count):
            for node in range(len(nodes.bus)):
                reference = nodes.reference[node]
                factor = w.step[4 * node + ACTIVE, lane] / w.step[4 * reference + ACTIVE, lane]
                energy = job.lmp[members[start + lane], nodes.bus[reference]]
                ac.loss[members[start + lane], nodes.bus[node]] = energy * (factor - 1.0)
