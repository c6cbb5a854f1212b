"""leaderboard.html: what its template shows."""

from dataclasses import dataclass

import numpy as np

from ..plots.leaderboard import performance_profile, task_curves
from ..reports.pages import render
from ..reports.tables import number
from .ranking import RANKED, Record, estimate, on_budget, rankings
from .suite import BEST_REPLY, SELF_PLAY, Suite, Task
from .tables import FIGURES, TIME, TITLES, heading, remarks, scale_of, seconds, span, title_of
from .work import NAMED

#: The figure that a track's curves follow
CURVES = {BEST_REPLY: "score", SELF_PLAY: "collusion gain"}
#: By version of the suite, each track's tables by task: a key, a title and a format
SCORE = ("score", "Score", ".2f")
LOSSES = [("nash_conv", "NashConv, $/h", ",.1f"), ("welfare_loss", "Welfare loss, $/h", ",.1f")]
BY_TASK = {
    1: {BEST_REPLY: [SCORE], SELF_PLAY: [*LOSSES, ("collusion_gain", "Collusion gain", ".2f")]},
    2: {BEST_REPLY: [SCORE], SELF_PLAY: [SCORE, *LOSSES]},
}


@dataclass(frozen=True)
class Cell:
    text: str = ""
    order: float | None = None  #: what it sorts by, in place of its text
    small: str = ""  #: a second line
    bar: dict[str, float] | None = None  #: where to draw an estimate and the 0 and 1, in percent of the width


@dataclass(frozen=True)
class Sortable:
    title: str
    columns: list[tuple[str, str]]  #: a heading, and "text", "number" or "bar"
    rows: list[list[Cell]]


def leaderboard_page(board: Record, suite: Suite) -> str:
    return render(
        "leaderboard.html.jinja",
        title=heading(suite),
        board=board,
        suite=suite,
        remarks=remarks(board, suite),
        tracks=[_track(*ranking, board["entries"], suite) for ranking in rankings(board, suite)],
        entries=_entries(board["entries"]),
        tasks=_tasks(suite, board["anchors"]),
    )


def _track(budget: str, track: str, ranked: list[Record], entries: list[Record], suite: Suite) -> Record:
    tasks = [task.name for task in suite.tasks_of(track)]
    scored = {entry["name"]: entry for entry in on_budget(entries, budget) if entry["status"] == "ok"}
    in_order, own = [scored[row["name"]] for row in ranked if row["name"] in scored], scored.keys() - NAMED
    shown: Record = {
        "id": "-".join(filter(None, (track, budget))),
        "track": track,
        "title": title_of(track, budget, suite),
        "scale": scale_of(track, suite),
        "ranking": _ranking(track, ranked, suite),
        "by_task": [_by_task(in_order, tasks, *figure) for figure in BY_TASK[suite.version][track]],
    }
    if suite.version == 1:
        curves = {
            task: {name: each["tasks"][task]["curve"] for name, each in scored.items()} for task in tasks
        }
        return shown | {"curves": task_curves(curves, suite.rounds, CURVES[track], own)}
    shown["by_task"].append(_time_by_task(in_order, tasks))
    scores = {each["name"]: np.ravel([each["tasks"][task]["score"] for task in tasks]) for each in in_order}
    every_name = list(dict.fromkeys(entry["name"] for entry in entries))
    return shown | {"profile": performance_profile(scores, every_name, own)}


def _ranking(track: str, ranked: list[Record], suite: Suite) -> Sortable:
    keys = RANKED[suite.version][track]
    figures = [(FIGURES[key][0], "number") for key in keys] + [(TIME, "number")] * (suite.version > 1)
    columns = [("rank", "number"), ("entry", "text"), figures[0], ("from 0 to 1", "bar"), *figures[1:]]
    columns.append(("cannot be told apart from" + " rank" * (suite.version > 1), "text"))
    called = {row["name"]: str(row["rank"]) if suite.version > 1 else row["name"] for row in ranked}
    ends = [0, 1, *(row["score"][end] for row in ranked if "score" in row for end in ("low", "high"))]
    least, most, rows = min(ends), max(ends), []
    for row in ranked:
        if row["status"] == "failed":
            rows.append([Cell("-"), Cell(row["name"]), Cell("failed"), *[Cell()] * (len(columns) - 3)])
            continue
        score, *others = (_estimated(row[key], FIGURES[key][1]) for key in keys)
        others += [Cell(seconds(row), row["seconds"])] if "seconds" in row else []
        marks = row["score"] | {"zero": 0, "one": 1}
        bar = {key: round(2 + 96 * (value - least) / (most - least), 2) for key, value in marks.items()}
        place, tied = (
            Cell(str(row["rank"]), row["rank"]),
            Cell(", ".join(called[name] for name in row["tied_with"])),
        )
        rows.append([place, Cell(row["name"]), score, Cell(bar=bar), *others, tied])
    return Sortable("Ranking", columns, rows)


def _by_task(entries: list[Record], tasks: list[str], key: str, title: str, spec: str) -> Sortable:
    rows = [
        [
            Cell(entry["name"]),
            *(_estimated(estimate(np.array([entry["tasks"][task][key]])), spec) for task in tasks),
        ]
        for entry in entries
    ]
    return Sortable(f"{title}, by task", [("entry", "text"), *((task, "number") for task in tasks)], rows)


def _time_by_task(entries: list[Record], tasks: list[str]) -> Sortable:
    def cell(spent: Record) -> Cell:
        return Cell(number(spent["seconds"]), spent["seconds"], f"{spent['steps']:,} steps")

    rows = [[Cell(entry["name"]), *(cell(entry["tasks"][task]) for task in tasks)] for entry in entries]
    return Sortable(f"{TIME}, by task", [("entry", "text"), *((task, "number") for task in tasks)], rows)


def _estimated(figure: dict[str, float], spec: str) -> Cell:
    return Cell(number(figure["iqm"], spec), figure["iqm"], span(figure, spec))


def _entries(entries: list[Record]) -> Sortable:
    def origin(entry: Record) -> str:
        if "stored" not in entry:
            return "this run" if entry["status"] == "ok" else "failed"
        return "stored: release {release} on {hardware}".format_map(entry["stored"])

    def own_settings(entry: Record) -> str:
        return ", ".join(f"{key} = {value}" for key, value in entry.get("settings", {}).items())

    texts = dict.fromkeys((entry["name"], own_settings(entry), origin(entry)) for entry in entries)
    rows = [[*map(Cell, row)] for row in texts]  # one for all budgets, unless it failed on some
    return Sortable("Entries", [(name, "text") for name in ("entry", "its own settings", "results")], rows)


def _tasks(suite: Suite, anchors: dict[str, Record]) -> Sortable:
    def scale(task: Task) -> str:
        mean = {key: number(float(np.mean(values)), ",.0f") for key, values in anchors[task.name].items()}
        if task.track == BEST_REPLY:
            return "profit {at_cost} at cost and {best} at best".format_map(mean)
        if "nash_profit" not in mean:
            return "NashConv {at_cost_nash_conv} at cost".format_map(mean)
        return (
            "NashConv {at_cost_nash_conv} at cost; profit {nash_profit} and welfare loss {nash_welfare_loss} "
            "at the Nash point; profit {joint_profit} at the joint maximum"
        ).format_map(mean)

    rows = [
        [
            Cell(task.name, small=TITLES[task.track]),
            Cell(task.description, small=task.scenario if isinstance(task.scenario, str) else ""),
            Cell(scale(task)),
        ]
        for task in suite.tasks
    ]
    return Sortable("Tasks", [(name, "text") for name in ("task", "market", "anchors, $/h")], rows)
