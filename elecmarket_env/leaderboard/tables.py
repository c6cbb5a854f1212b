"""The ranking as rows of text, for the terminal."""

from .._core.extras import install_command
from ..reports.tables import Table, number
from .ranking import RANKED, Record
from .suite import BEST_REPLY, SELF_PLAY, VERSION, Suite

TITLES = {BEST_REPLY: "Best reply", SELF_PLAY: "Self-play"}
SCALES = {
    BEST_REPLY: "One learner against fixed rivals. Offering at cost scores 0, and the best response 1.",
    SELF_PLAY: "Copies of one agent at every seat. Offering at cost scores 0, and a Nash point 1.",
}
FIGURES = {
    "score": ("score", ".3f"),
    "welfare_loss_share": ("welfare loss", ".2%"),
    "collusion_gain": ("collusion gain", ".2f"),
}


def heading(suite: Suite) -> str:
    return f"Leaderboard: the {suite.name} suite, version {VERSION}"


def span(estimate: dict[str, float], spec: str) -> str:
    return f"{number(estimate['low'], spec)} to {number(estimate['high'], spec)}"


def remarks(board: Record) -> list[str]:
    """What a reader must know before trusting the ranking."""
    found = []
    for entry in board["entries"]:
        name, tasks = entry["name"], entry.get("tasks", {}).values()
        if entry["status"] == "failed":
            found.append(f"{name} failed. {entry['error']}")
        if ignored := entry.get("ignored_settings"):
            found.append(f"{name} may not set {', '.join(ignored)}, so it played with the tasks' own.")
        if count := sum(task["unsolved_rounds"] for task in tasks):
            found.append(f"{name}: {count:,} rounds did not clear, and are in no mean.")
        if count := sum(task["dc_fallback_rounds"] for task in tasks):
            found.append(f"{name}: {count:,} AC rounds were settled on DC.")
    if board["left_out"]:
        found.append(f"{', '.join(board['left_out'])} did not run. They need: {install_command('deep')}")
    return found


def ranking_tables(board: Record) -> list[Table]:
    return [_table(track, rows) for track, rows in board["ranking"].items()]


def _table(track: str, ranked: list[Record]) -> Table:
    others = RANKED[track][1:]
    columns = [
        "rank",
        "entry",
        "score",
        "95% interval",
        *(FIGURES[key][0] for key in others),
        "tied with rank",
    ]
    ranks, rows = {row["name"]: str(row["rank"]) for row in ranked}, []
    for row in ranked:
        if row["status"] == "failed":
            rows.append(["-", row["name"], "failed", *[""] * (len(columns) - 3)])
            continue
        figures = [number(row[key]["iqm"], FIGURES[key][1]) for key in RANKED[track]]
        tied = ", ".join(ranks[name] for name in row["tied_with"])
        rows.append(
            [ranks[row["name"]], row["name"], figures[0], span(row["score"], ".3f"), *figures[1:], tied]
        )
    return Table(TITLES[track], columns, rows, f"{TITLES[track]}. {SCALES[track]}", text_columns=2)
