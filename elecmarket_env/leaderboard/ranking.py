"""From the figures of the jobs to each entry's scores, and from those to the ranking."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from ..training.means import ROUND_COUNTS
from .bootstrap import interval, iqm, resampled_iqms, told_apart
from .suite import BEST_REPLY, SELF_PLAY, Suite
from .work import TRACKS

Record = dict[str, Any]

#: By version of the suite: the figures by seed that each track sums up. The first ranks it
RANKED = {
    1: {BEST_REPLY: ("score",), SELF_PLAY: ("score", "welfare_loss_share", "collusion_gain")},
    2: {BEST_REPLY: ("score",), SELF_PLAY: ("score", "welfare_loss_share")},
}
#: And those that it also keeps, in $/h
KEPT = {BEST_REPLY: ("profit",), SELF_PLAY: ("nash_conv", "welfare_loss", "profit")}


def rounded(values: ArrayLike) -> Any:
    """To six decimals, before any ranking, so that stored scores rank as fresh ones do."""
    return (np.round(np.asarray(values, float), 6) + 0.0).tolist()


def failure(name: str, error: str) -> Record:
    return {"name": name, "status": "failed", "error": error}


def entry_record(name: str, suite: Suite, results: dict[str, Record], anchors: dict[str, Record]) -> Record:
    """An entry of leaderboard.json, from the results of its jobs and of the anchors' by task."""
    tasks = {}
    for task in suite.tasks:
        played, ranked = _arrays(results[task.name]["figures"]), RANKED[suite.version][task.track]
        figures = played | TRACKS[suite.version][task.track].scores(played, _arrays(anchors[task.name]))
        if not all(np.isfinite(figures[key]).all() for key in ranked):
            return failure(name, f"{task.name}: under some seed, none of its evaluation rounds cleared.")
        if suite.version == 1:
            training = {"curve": rounded(iqm(figures["curve"].T))}
        else:
            training = {"steps": int(played["steps"]), "seconds": round(float(played["seconds"]), 3)}
        tasks[task.name] = (
            {key: rounded(figures[key]) for key in (*ranked, *KEPT[task.track])}
            | training
            | {key: int(played[key].sum()) for key in ROUND_COUNTS}
        )
    own = {key: results[suite.tasks[0].name][key] for key in ("settings", "ignored_settings")}
    if any(each["figures"].get("uses_action_rewards") for each in results.values()):
        own["uses_action_rewards"] = True
    return {"name": name, "status": "ok"} | own | {"tasks": tasks}


def estimate(scores: Floats) -> dict[str, float]:
    """The IQM of scores[task, seed], and its 95% interval."""
    low, high = interval(resampled_iqms(scores))
    return {"iqm": rounded(iqm(scores.ravel())), "low": rounded(low), "high": rounded(high)}


def on_budget(entries: list[Record], budget: str) -> list[Record]:
    """An entry has a record for each budget that it entered."""
    return [entry for entry in entries if entry.get("budget", "") == budget]


def rank(entries: list[Record], suite: Suite) -> Record:
    """The rows of each track, and where budgets have names, of each track under each budget."""
    by_budget = {budget: _rank_budget(on_budget(entries, budget), suite) for budget in suite.budgets}
    return by_budget.get("", by_budget)


def rankings(board: Record, suite: Suite) -> Iterator[tuple[str, str, list[Record]]]:
    """The budget, the track and the rows of each ranking of a board."""
    for budget in suite.budgets:
        for track, rows in (board["ranking"][budget] if budget else board["ranking"]).items():
            yield budget, track, rows


def _rank_budget(entries: list[Record], suite: Suite) -> dict[str, list[Record]]:
    """A row per entry for each track, best first. Failed entries come last, with no rank."""
    failed = [{"rank": None} | entry for entry in entries if entry["status"] != "ok"]
    scored = [entry for entry in entries if entry["status"] == "ok"]
    return {track: _rank_track(scored, suite, track) + failed for track in RANKED[suite.version]}


def _rank_track(entries: list[Record], suite: Suite, track: str) -> list[Record]:
    def by_task(entry: Record, key: str) -> Floats:
        tasks = [
            task for task in suite.tasks_of(track) if not (key == "collusion_gain" and task.is_two_sided)
        ]
        return np.array([entry["tasks"][task.name][key] for task in tasks])

    def figures_of(entry: Record) -> Record:
        time = {} if suite.version == 1 else {"seconds": round(float(by_task(entry, "seconds").sum()), 3)}
        return {key: estimate(by_task(entry, key)) for key in RANKED[suite.version][track]} | time

    resampled = {entry["name"]: resampled_iqms(by_task(entry, "score")) for entry in entries}
    figures = {entry["name"]: figures_of(entry) for entry in entries}
    level = {name: each["score"]["iqm"] for name, each in figures.items()}
    order = sorted(level, key=lambda name: (-level[name], name))
    return [
        {"rank": 1 + sum(other > level[name] for other in level.values()), "name": name, "status": "ok"}
        | figures[name]
        | {"tied_with": [o for o in order if o != name and not told_apart(resampled[name], resampled[o])]}
        for name in order
    ]


def _arrays(figures: Record) -> dict[str, Floats]:
    return {key: np.array(values, float) for key, values in figures.items()}
