"""Derivatives with respect to bids, without clearing again.

The clearing's derivatives are analytic. The game's own rules carry them from bids to offers and on to
profit: each bid is moved a little, the local model predicts the prices and the dispatch, and that is settled.
So every built-in bid format, pricing rule and contract has its derivatives with no formula of its own.
"""

from .._core.arrays import Bools, Floats
from .._core.jit import entry, inlined
from ..clearing.job import Job
from ..clearing.offers import Offers, row_of
from ..clearing.sensitivity import AT_BOTTOM, MARGINAL, Sensitivity
from ..game import Game
from ..markets.spot import SpotRound
from ..rules.settlement import PROFIT, REVENUE

STEP = 1e-6  #: of a markup or a withheld share
KINK = 1e-4  #: of an agent's revenue, per unit of bid: a gap this large between the two one-sided slopes


def check_differentiable(game: Game, what: str) -> None:
    """The local model predicts only prices and dispatch, and a user's hook may read anything."""
    game.design.hooks.refuse(
        ("offers", "prices", "payments"),
        f"changes how bids become profit, which the analytic derivatives of {what} cannot follow. "
        "Take finite differences of game.play, or differentiate the clearing alone with game.market.",
    )


class Nudger:
    """Settles a played round again with one bid moved. `s` must follow all buses, and the dispatch."""

    def __init__(self, played: SpotRound, s: Sensitivity) -> None:
        self._played, self._s = played, s
        self._moved = played.design.new_round(len(played.bids), load_varies=False)
        self._moved.use_conditions(played.conditions)

    def slopes(self, entry: int) -> tuple[Floats, Floats, Floats, Bools]:
        """d LMP, d dispatch and d profit per unit of one bid, and whether both sides agree."""
        (*above, gain), (*below, loss) = (self._nudge(entry, step) for step in (STEP, -STEP))
        accounts = self._played.accounts.agents
        bend = abs(gain + loss - 2 * accounts[PROFIT]) / STEP
        agree = (bend <= KINK * (abs(accounts[REVENUE]) + abs(gain - loss) / STEP + 1)).all(axis=1)
        lmp, dispatch = ((up - down) / (2 * STEP) for up, down in zip(above, below))
        return lmp, dispatch, (gain - loss) / (2 * STEP), agree

    def _nudge(self, entry: int, step: float) -> tuple[Floats, Floats, Floats]:
        played, moved = self._played, self._moved
        moved.bids[:] = played.bids
        moved.bids[:, entry] += step
        moved.make_offers()
        predict(played.job, self._s, moved.job)
        moved.find_prices()
        moved.pay_contracts(moved.settle())
        return moved.job.lmp.copy(), moved.job.dispatch.copy(), moved.accounts.agents[PROFIT].copy()


@inlined
def asked(offers: Offers, member: int, unit: int, output: float) -> float:
    """The price on a unit's curve at an output."""
    block, knot = 0, offers.knot[row_of(offers.knot, member), unit]
    while block < len(knot) and knot[block] < output:
        block += 1
    price, slope = (
        offers.price[row_of(offers.price, member), unit],
        offers.slope[row_of(offers.slope, member), unit],
    )
    return price[block] + slope[block] * output


@inlined
def move_of_handle(old: Offers, new: Offers, member: int, unit: int, state: int, output: float) -> float:
    if state == MARGINAL:
        return asked(new, member, unit, output) - asked(old, member, unit, output)
    before, after = (old.pmin, new.pmin) if state == AT_BOTTOM else (old.pmax, new.pmax)
    limit = before[row_of(before, member), unit]
    return after[row_of(after, member), unit] - limit if abs(output - limit) < 1e-4 else 0.0


@entry
def predict(job: Job, s: Sensitivity, moved: Job) -> None:
    """The LMPs and dispatch of the moved offers, to first order."""
    units, buses = job.dispatch.shape[1], job.lmp.shape[1]
    for member in range(len(job.status)):
        lmp, dispatch = moved.lmp[member], moved.dispatch[member]
        moved.status[member] = job.status[member]
        for bus in range(buses):
            lmp[bus] = job.lmp[member, bus]
        for unit in range(units):
            dispatch[unit] = job.dispatch[member, unit]
        for unit in range(units):
            move = move_of_handle(
                job.offers, moved.offers, member, unit, s.state[member, unit], job.dispatch[member, unit]
            )
            if move != 0:
                for bus in range(buses):
                    lmp[bus] += move * s.lmp_by_handle[member, bus, unit]
                for other in range(units):
                    dispatch[other] += move * s.dispatch_by_handle[member, other, unit]
