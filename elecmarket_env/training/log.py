"""What every training loop keeps of its rounds: sums for the curves, the record, and which seeds have ended.

A round is one row of figures: whether it failed, whether it fell back to DC, the accounts, the totals and
the bids.
"""

import numpy as np

from .._core.arrays import Array, Cube, Floats, Ints, IntVector, Matrix
from .._core.jit import direct, entry, inlined
from .._core.pack import Pack
from .._core.vectors import copy
from ..clearing.job import Job
from ..game import Game
from ..rules.settlement import ACCOUNTS, REWARD, TOTALS, Accounts
from .means import ROUND_COUNTS, markup_and_withheld

FAILED, ON_DC, FIRST_ACCOUNT = range(3)
CURVES = ("markup", "offer_price", "withheld", "dispatch", "profit", "mean_lmp", "mean_price")
ARRAYS = ("record", "changed_at", "ended_at")  #: what lasts from one stretch to the next


class Log(Pack):
    """The first axis of each array is the run."""

    sums: Matrix  #: of the figures, over this stretch. A failed round adds to the first two alone
    every: int  #: each round whose number is a multiple of this is recorded. 0: none
    record: Cube  #: (run, recorded round, figure)
    until_stable: int  #: 0: no run ends early
    changes: IntVector  #: of greedy actions in this stretch, summed over the agents
    changed_at: IntVector  #: the round of the last of them
    ended_at: IntVector  #: the round after which the run was stable, or 0


def figure_count(game: Game) -> int:
    return FIRST_ACCOUNT + (REWARD + 1) * len(game.agents) + len(TOTALS) + game.design.bids_at_cost.size


def new_log(game: Game, runs: int, rounds: int, every: int, until_stable: int) -> Log:
    width = figure_count(game)
    return Log(
        sums=np.zeros((runs, width)),
        every=every,
        record=np.zeros((runs, rounds // every if every else 0, width)),
        until_stable=until_stable,
        **{name: np.zeros(runs, np.int64) for name in ("changes", "changed_at", "ended_at")},
    )


def by_name(game: Game, figures: Floats) -> dict[str, Floats]:
    """Rows of figures taken apart. Any axes in front are kept."""
    sizes = [1, 1, *[len(game.agents)] * (REWARD + 1), *[1] * len(TOTALS)]
    names = (*ROUND_COUNTS, *ACCOUNTS, "reward", *TOTALS, "bids")
    parts = dict(zip(names, np.split(figures, np.cumsum(sizes), axis=-1)))
    return parts | {name: parts[name][..., 0] for name in (*ROUND_COUNTS, *TOTALS)}


def means_of(game: Game, sums: Floats, rounds: Ints) -> dict[str, Array]:
    """The curves and the counts by [run, stretch, ...], from the sums and the number of rounds in each."""
    parts = by_name(game, sums)
    bids = parts["bids"].reshape(-1, parts["bids"].shape[-1])
    parts |= {
        name: each.reshape(parts["profit"].shape) for name, each in markup_and_withheld(game, bids).items()
    }
    solved = np.where(sums[..., FAILED] < rounds, rounds - sums[..., FAILED], np.nan)
    curves = {name: (parts[name].T / solved.T).T for name in CURVES if name in parts}
    return curves | {name: parts[name].astype(np.int64) for name in ROUND_COUNTS}


@inlined
def write_figures(job: Job, accounts: Accounts, bids: Floats, on_dc: int, member: int, out: Floats) -> None:
    out[FAILED], out[ON_DC], at = job.status[member] != 0, on_dc, FIRST_ACCOUNT
    for row in range(len(accounts.agents)):
        for agent in range(accounts.agents.shape[2]):
            out[at] = accounts.agents[row, member, agent]
            at += 1
    for row in range(len(accounts.totals)):
        out[at] = accounts.totals[row, member]
        at += 1
    for j in range(bids.shape[1]):
        out[at + j] = bids[member, j]


@inlined
def add_round(log: Log, run: int, number: int, figures: Floats, changes: int) -> None:
    """Rounds are numbered from 1. `changes` is what `log.changes` should now hold."""
    sums = log.sums[run]
    for j in range(FIRST_ACCOUNT if figures[FAILED] else len(sums)):
        sums[j] += figures[j]
    if log.every and number % log.every == 0:
        copy(log.record[run, number // log.every - 1], figures, len(sums))
    if log.until_stable:
        if changes != log.changes[run]:
            log.changes[run], log.changed_at[run] = changes, number
        elif number - log.changed_at[run] >= log.until_stable:
            log.ended_at[run] = number


@direct
@entry
def write_batch(job: Job, accounts: Accounts, bids: Floats, on_dc: Ints, out: Floats) -> None:
    for member in range(len(out)):
        write_figures(job, accounts, bids, on_dc[member], member, out[member])


@direct
@entry
def add_batch(log: Log, number: int, figures: Floats, changes: Ints) -> int:
    """A round of each run that is still going. Returns how many runs have ended."""
    ended = 0
    for run in range(len(figures)):
        if not log.ended_at[run]:
            add_round(log, run, number, figures[run], changes[run])
        ended += log.ended_at[run] != 0
    return ended
