"""A search for a Nash point in plain numbers, in tables and as a report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._core.arrays import Floats
from .._core.files import plain, to_json, write_file
from .._core.version import __version__
from ..analysis.deviation import FEWEST_DRAWS
from ..analysis.edges import EdgeBid
from ..analysis.equilibria import Equilibrium
from ..analysis.nash_share import share_of, without_rounding
from ..analysis.payoffs import Choice, Payoffs, as_budget, sample_of
from ..analysis.responses import DRAWS, SCORING_DRAWS, nash_conv
from ..game import Game
from ..runs.folder import RUN_FORMAT
from .bids import GAIN_SHOWN, bid_column, bid_text, by_agent, entry_label, response_text
from .distributions import RandomBids, distribution_plots, distribution_tables, distributions_summary
from .equilibrium_verdict import equilibrium_heading, equilibrium_verdict
from .glossary import terms_of
from .pages import Plot, render_page
from .request import describe_scenario
from .tables import Table, buyer_note, listed, market_note, number, request_rows, rules_note

if TYPE_CHECKING:
    from ..plots.equilibrium import ProfitCurve

Summary = dict[str, Any]

MAX_CURVES, MAX_LISTED, CURVE_POINTS, FEWEST_POINTS = 12, 20, 301, 11


def equilibrium_request(game: Game, **search: Any) -> Summary:
    return cast(Summary, plain(describe_scenario(game.scenario) | {"search": search}))


def equilibrium_summary(
    game: Game, found: Equilibrium, every: Floats | None, request: Summary, random: RandomBids | None = None
) -> Summary:
    """Prices and dispatch are at the mean load. Profits and gains are means over its draws."""
    check, outcome, at_cost = found.nash_conv, game.play(found.bids), game.play()
    bids = by_agent(game, found.bids)
    search = request["search"]
    budget = as_budget(game, search["budget"], 2.0) // 5  # what `find_equilibrium` keeps for its check
    to_gain = without_rounding(
        nash_conv(game, budget=max(budget, 16 * len(game.agents)), seed=search["seed"])
    )
    summary = {
        "format": RUN_FORMAT,
        "version": __version__,
        "scenario": game.scenario.name,
        "status": found.status,
        "nash_conv": check.total,
        "at_cost_nash_conv": to_gain,
        "nash_conv_share": share_of(check.total, to_gain),
        "actions": {name: game.seat(name).action_for(np.atleast_1d(bid)) for name, bid in bids.items()},
        "bids": bids,
        "best_bids": by_agent(game, check.best_bids),
        **{
            key: dict(zip(game.agents, getattr(check, key)))
            for key in ("profit", "gain", "error", "exhaustive")
        },
        "dispatch": dict(zip(game.agents, outcome.dispatch)),
        "price": dict(zip(game.agents, outcome.price)),
        "bus": game.scenario.case.buses.number,
        "lmp": outcome.clearing.lmp,
        "at_cost_lmp": at_cost.clearing.lmp,
        "mean_lmp": outcome.mean_lmp,
        "at_cost_mean_lmp": at_cost.mean_lmp,
        "mean_price": outcome.mean_price,
        "at_cost_mean_price": at_cost.mean_price,
        "edge_bids": [vars(edge) for edge in found.edges],
        "sweeps": len(found.path) - 1,
        "cycle": [by_agent(game, each) for each in found.cycle],
        "clearings": found.clearings,
        "unsolved_rounds": found.unsolved,
        **({} if every is None else {"equilibria": [by_agent(game, each) for each in every]}),
        **({} if random is None else distributions_summary(game, random)),
        "request": request,
    }
    figures = cast(Summary, plain(summary))
    return {"verdict": equilibrium_verdict(figures)} | figures


def equilibrium_tables(game: Game, summary: Summary) -> list[Table]:
    """What was found comes first."""
    pure, random = _pure_tables(game, summary), distribution_tables(game, summary)
    return pure + random if summary["status"] == "equilibrium" else random + pure


def _pure_tables(game: Game, summary: Summary) -> list[Table]:
    tables = [_bid_table(game, summary), _price_table(summary)]
    if summary["cycle"]:
        note = f"The bids after each sweep of the cycle, which has {len(summary['cycle'])}."
        tables.append(_profile_table(game, "The cycle", "sweep", summary["cycle"], note))
    if "equilibria" in summary:
        note = f"Pure equilibria on the grid of actions: {len(summary['equilibria']):,}."
        tables.append(_profile_table(game, "All pure equilibria", "equilibrium", summary["equilibria"], note))
    return tables


def save_equilibrium(
    game: Game, found: Equilibrium, summary: Summary, folder: Path, random: RandomBids | None = None
) -> None:
    """Into a folder that has been claimed."""
    from ..plots.equilibrium import profit_curves  # noqa: PLC0415

    write_file(folder / "summary.json", to_json(summary))
    rules, (bids, *others) = game.scenario.settings, _pure_tables(game, summary)
    curves, draws = _profit_curves(game, found, summary["request"]["search"]["seed"])
    note = "The others keep their bids."
    if game.scenario.is_random or game.scenario.profile:
        note += f" Each point is a mean over the same {draws:,} draws, so it is rougher than the table." * (
            draws < SCORING_DRAWS * DRAWS
        )
    if len(game.bid_shape) > 1:
        note += " One number of each bid varies: the one that matters most."
    if len(curves) < len(game.agents):
        note += f" These are the {len(curves)} agents with the most to gain, and then the most profit."
    plot = Plot(
        f"{rules.reward.title()} against own bid", profit_curves(curves, rules.actions == "discrete"), note
    )
    rows = request_rows(summary["request"], summary["request"]["search"])
    details = [Table("Settings", ["setting", "value"], rows, text_columns=2)]
    sections: list[Table | Plot] = [bids, plot, *others]
    if random is not None:
        drawn: list[Table | Plot] = [*distribution_tables(game, summary), *distribution_plots(game, random)]
        sections = sections + drawn if found.found else drawn + sections
    heading, verdict = equilibrium_heading(summary), summary["verdict"]
    page = render_page(heading, rules.description, sections, details, rules.source, verdict)
    write_file(folder / "report.html", page)


def _bid_table(game: Game, summary: Summary) -> Table:
    rules, gains = game.scenario.settings, summary["gain"]
    better = {
        name: response_text(game, summary["bids"], name, summary["best_bids"][name])
        for name in gains
        if (gains[name] or 0) >= GAIN_SHOWN
    }
    rows = [
        [name, response_text(game, summary["bids"], name, bid)]
        + [number(summary[key][name]) for key in ("dispatch", "price", "profit", "gain")]
        + [better.get(name, "")] * bool(better)
        for name, bid in summary["bids"].items()
    ]
    bid = bid_column(game)
    columns = ["agent", bid, "output MW", "price $/MWh", f"{rules.reward} $/h", "gain $/h"]
    share = summary["nash_conv_share"]
    note = f"NashConv is {number(summary['nash_conv'])} $/h"
    note += ". " if share is None else f", which is {number(share, ',.1%')} of its value for offers at cost. "
    if all(summary["exhaustive"].values()):
        note += "Every action was tried."
    else:
        note += "The search was not exhaustive, so this is a lower bound."
    if summary["status"] != "equilibrium":
        note += f" These are the most stable fixed bids of {summary['sweeps']} sweeps of best responses."
    if summary["status"] in ("cycle", "unsettled"):
        note += " A Nash point may yet exist elsewhere."
    note += market_note(summary["request"]["settings"]) + rules_note(summary["request"])
    in_prices = rules.markup_on == "price"
    if bid == "bid" and not rules.is_day_ahead:
        note += f" A bid lists a {'price' if in_prices else 'markup'} per block, "
        note += "the same for redispatch, " * rules.redispatch_offers + "then any withheld share."
    if any(name.startswith("buyer") for name in gains):
        note += buyer_note(summary["request"]["settings"])
    if game.scenario.is_random or game.scenario.profile:
        note += " Money is a mean over fresh draws of the load. Output and prices are at the mean load."
    if summary["status"] != "equilibrium" and summary["edge_bids"] and "mixed" in summary:
        note += f" {EdgeBid(**summary['edge_bids'][0])}"
    if summary["unsolved_rounds"]:
        note += f" {summary['unsolved_rounds']:,} rounds did not clear, and their bids were passed over."
    return Table(
        "Bids", columns + ["best response"] * bool(better), rows, note, terms=terms_of(["nash_conv"])
    )


def _price_table(summary: Summary) -> Table:
    buses = list(zip(summary["bus"], summary["lmp"], summary["at_cost_lmp"]))
    rows = [[str(bus), number(lmp), number(at_cost)] for bus, lmp, at_cost in buses]
    note = ""
    if len(rows) > 2 * MAX_LISTED:
        order = np.argsort(np.array(summary["lmp"], float))
        rows = [rows[bus] for bus in (*order[:5], *order[-5:])]
        note = f"The five lowest and highest of {len(buses):,} prices. The JSON has them all."
    if summary["status"] != "equilibrium":
        note = f"These are the prices of the fixed bids above, which are no equilibrium. {note}".strip()
    rows.append(["mean by load", number(summary["mean_lmp"]), number(summary["at_cost_mean_lmp"])])
    return Table("Prices", ["bus", "LMP $/MWh", "at cost"], rows, note, terms=terms_of(["mean_lmp"]))


def _profile_table(game: Game, title: str, what: str, profiles: list[dict[str, Any]], note: str) -> Table:
    """A row per profile. Agents who bid the same in all of them are named in the note."""
    shown = profiles[:MAX_LISTED]
    names = list(profiles[0]) if profiles else []
    moving = [
        name for name in names if len({bid_text(game, name, each[name]) for each in shown}) > 1
    ] or names
    rows = [
        [str(k), *(bid_text(game, name, each[name]) for name in moving[:7])]
        for k, each in enumerate(shown, 1)
    ]
    if len(shown) < len(profiles):
        note += f" These are the first {len(shown)}."
    if fixed := [f"{name} {bid_text(game, name, shown[0][name])}" for name in names if name not in moving]:
        note += f" In every row: {listed(fixed)}."
    if len(shown) < len(profiles) or len(moving) > 7:
        note += " The JSON has the rest."
    return Table(title, [what, *moving[:7]], rows, note)


def _curve_sizes(game: Game, agents: list[int]) -> tuple[int, int]:
    """The most points of a curve, and the draws. Few draws would mislead, so points give way first."""
    if not (game.scenario.is_random or game.design.chronology):
        return CURVE_POINTS, 1
    choices, budget = [Choice(game, [agent], None) for agent in agents], as_budget(game, None, 0.5)
    levels = np.concatenate(
        [np.full(len(each.columns), CURVE_POINTS) if each.levels is None else each.levels for each in choices]
    )
    points = int(np.clip(budget // (FEWEST_DRAWS * len(levels)), FEWEST_POINTS, CURVE_POINTS))
    draws = budget / (np.minimum(levels, points) + 4).sum()
    if np.isfinite(game.design.effort):  # worth going over the budget for, unless each day is committed anew
        draws = max(draws, min(FEWEST_DRAWS, 4 * draws))
    return points, int(np.clip(draws, 1, SCORING_DRAWS * DRAWS))


def _profit_curves(game: Game, found: Equilibrium, seed: int) -> tuple[list["ProfitCurve"], int]:
    """With the number of draws on which they are scored."""
    from ..plots.equilibrium import ProfitCurve  # noqa: PLC0415

    check, payoffs, profile, curves = found.nash_conv, Payoffs(game), found.bids.ravel(), []
    shown = np.sort(np.lexsort((-check.profit, -check.gain.round(2)))[:MAX_CURVES])
    points, draws = _curve_sizes(game, shown.tolist())
    sample = sample_of(game, profile, draws, seed, "to score on")
    for agent in shown.tolist():
        choice, name = Choice(game, [agent], None), game.agents[agent]
        own, best = profile[choice.columns], check.best_bids.ravel()[choice.columns]
        options = []
        for column in range(len(own)):
            count = points if choice.levels is None else min(choice.levels[column], points)
            shares = np.linspace(0, 1, count)
            if choice.levels is not None and (steps := choice.levels[column] - 1):
                shares = np.rint(shares * steps) / steps
            grid = np.sort(
                np.r_[choice.low[column] + choice.span[column] * shares, own[column], best[column]]
            )
            bids = np.vstack([own, best, np.where(np.arange(len(own)) == column, grid[:, None], own)])
            profit = payoffs.of_changes(sample, choice, bids[None], np.zeros(len(sample), int)).mean(axis=0)
            kind = entry_label(game, agent, column)
            better = (best[column], profit[1]) if check.gain[agent] >= GAIN_SHOWN else None
            options.append(ProfitCurve(name, kind, grid, profit[2:], (own[column], profit[0]), better))
        curves.append(max(options, key=lambda curve: np.ptp(np.nan_to_num(curve.profit, nan=curve.own[1]))))
    return curves, draws
