"""The ranking as rows of text, for the terminal."""

from .._core.extras import install_command
from ..reports.tables import Table, number
from .baselines import can_afford
from .ranking import RANKED, Record, on_budget, rankings
from .suite import BEST_REPLY, SELF_PLAY, Suite

TITLES = {BEST_REPLY: "Best reply", SELF_PLAY: "Self-play"}
FIGURES = {
    "score": ("score", ".3f"),
    "welfare_loss_share": ("welfare loss", ".2%"),
    "collusion_gain": ("collusion gain", ".2f"),
}
TIME = "CPU seconds"


def heading(suite: Suite) -> str:
    return f"Leaderboard: the {suite.name} suite, version {suite.version}"


def title_of(track: str, budget: str, suite: Suite) -> str:
    return f"{TITLES[track]}, {budget} budget ({suite.budgets[budget]:,} rounds)" if budget else TITLES[track]


def scale_of(track: str, suite: Suite) -> str:
    if track == SELF_PLAY:
        return "Copies of one agent at every seat. Offering at cost scores 0, and a Nash point 1."
    best = "the best response" if suite.version == 1 else "the best bids in hindsight"
    return f"One learner against fixed rivals. Offering at cost scores 0, and {best} 1."


def span(estimate: dict[str, float], spec: str) -> str:
    return f"{number(estimate['low'], spec)} to {number(estimate['high'], spec)}"


def seconds(spent: Record) -> str:
    return number(spent["seconds"], ",.1f")


def remarks(board: Record, suite: Suite) -> list[str]:
    """What a reader must know before trusting the ranking."""
    found = [remark for entry in board["entries"] for remark in _remarks_on(entry)]
    names = dict.fromkeys(entry["name"] for entry in board["entries"])
    for budget in suite.budgets:
        entered = {entry["name"] for entry in on_budget(board["entries"], budget)}
        if absent := [name for name in names if name not in entered]:
            is_for_time = not any(can_afford(name, budget) for name in absent)
            why = ", because they are too slow for it" * is_for_time
            found.append(f"Not ranked on the {budget} budget{why}: {', '.join(absent)}. --agent enters one.")
    if board["left_out"]:
        found.append(f"{', '.join(board['left_out'])} did not run. They need: {install_command('deep')}")
    return list(dict.fromkeys(found))


def _remarks_on(entry: Record) -> list[str]:
    found, name, tasks = [], entry["name"], entry.get("tasks", {})
    where = f" on the {entry['budget']} budget" if "budget" in entry else ""
    if entry["status"] == "failed":
        found.append(f"{name} failed{where}. {entry['error']}")
    if ignored := entry.get("ignored_settings"):
        found.append(f"{name} may not set {', '.join(ignored)}, so it played with the tasks' own.")
    if count := sum(task["unsolved_rounds"] for task in tasks.values()):
        found.append(f"{name}{where}: {count:,} rounds did not clear, and are in no mean.")
    if count := sum(task["dc_fallback_rounds"] for task in tasks.values()):
        found.append(f"{name}{where}: {count:,} AC rounds were settled on DC.")
    if entry.get("uses_action_rewards"):
        found.append(
            f"{name} learns from the rewards of actions not taken. Their clearings count against its budget, "
            "so it plays fewer rounds. A store is not told those rewards."
        )
    return found


def ranking_tables(board: Record, suite: Suite) -> list[Table]:
    return [_table(*ranking, suite) for ranking in rankings(board, suite)]


def _table(budget: str, track: str, ranked: list[Record], suite: Suite) -> Table:
    keys, title = RANKED[suite.version][track], title_of(track, budget, suite)
    columns = ["rank", "entry", "score", "95% interval", *(FIGURES[key][0] for key in keys[1:])]
    columns += [*[TIME] * (suite.version > 1), "tied with rank"]
    ranks, rows = {row["name"]: str(row["rank"]) for row in ranked}, []
    for row in ranked:
        if row["status"] == "failed":
            rows.append(["-", row["name"], "failed", *[""] * (len(columns) - 3)])
            continue
        score, *others = (number(row[key]["iqm"], FIGURES[key][1]) for key in keys)
        others += [seconds(row)] if "seconds" in row else []
        tied = ", ".join(ranks[name] for name in row["tied_with"])
        rows.append([ranks[row["name"]], row["name"], score, span(row["score"], ".3f"), *others, tied])
    return Table(title, columns, rows, f"{title}. {scale_of(track, suite)}", text_columns=2)
