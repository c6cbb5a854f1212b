"""The rounds that a training recorded, as a tidy table that stays in arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, Ints, as_count
from .._core.errors import InputError
from .._core.tidy import TidyTable
from ..game import Game
from .log import FAILED, Log, by_name

MAX_BIDS = 10**7  #: recorded rounds times seeds times the numbers in all agents' bids
ROWS_AT_ONCE = 10_000


def as_interval(record: bool | int | None, game: Game, rounds: int, runs: int) -> int:
    """Every how many rounds to record, or 0."""
    if record is None or record is False:
        return 0
    every, each = 1 if record is True else as_count(record, "record"), runs * game.design.bids_at_cost.size
    if every > rounds > 0:
        raise InputError(f"record={every:,} would keep none of the {rounds:,} rounds. Lower it.")
    if rounds // every * each > MAX_BIDS:
        raise InputError(
            f"record: {rounds // every:,} rounds of {runs:,} seed(s) hold {rounds // every * each:,} "
            f"bids, over the size limit of {MAX_BIDS:,}. Keep every nth round, with "
            f"record={-(-rounds * each // MAX_BIDS)} or more."
        )
    return every


class RoundsTable(TidyTable):
    """A row for each seed, recorded round and participant. A round that did not clear has only its bids."""

    def __init__(self, game: Game, seeds: Sequence[int], log: Log, played: Ints) -> None:
        numbers = log.every * np.arange(1, log.record.shape[1] + 1)
        run, place = np.nonzero(numbers <= played[:, None])
        figures, agents = log.record[run, place], len(game.agents)
        parts, failed = by_name(game, figures), figures[:, FAILED, None] != 0
        is_used = game.design.bid_space.levels > 0
        bids = np.where(is_used, parts["bids"].reshape(len(run), *is_used.shape), np.nan)
        names = ["bid"] if bids.shape[2] == 1 else [f"bid_{j}" for j in range(bids.shape[2])]
        columns = {
            "seed": np.array(seeds)[run, None],
            "round": numbers[place, None],
            "participant": np.array(game.agents, object),
            **dict(zip(names, np.moveaxis(bids, 2, 0))),
            **{name: np.where(failed, np.nan, parts[name]) for name in ("price", "dispatch", "profit")},
            "mean_lmp": np.where(failed, np.nan, parts["mean_lmp"][:, None]),
        }
        self._arrays = {
            name: np.broadcast_to(each, (len(run), agents)).ravel() for name, each in columns.items()
        }
        self.columns = list(columns)

    @property
    def rows(self) -> list[dict[str, Any]]:  # type: ignore[override]
        return list(self)

    def __len__(self) -> int:
        return len(self._arrays["round"])

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for first in range(0, len(self), ROWS_AT_ONCE):
            some = (_plain(each[first : first + ROWS_AT_ONCE]) for each in self._arrays.values())
            yield from (dict(zip(self.columns, row)) for row in zip(*some))

    def __getitem__(self, column: str) -> list[Any]:
        return _plain(self._arrays[column])

    def to_pandas(self) -> Any:
        return type(TidyTable(()).to_pandas())(self._arrays)


def _plain(column: Array) -> list[Any]:
    return (
        np.where(np.isnan(column), np.array(None), column) if column.dtype.kind == "f" else column
    ).tolist()
