"""A training in plain numbers: the content of summary.json, and the rows of its tidy tables."""

from typing import Any, cast

import numpy as np

from .._core.arrays import Floats
from .._core.files import plain
from .._core.version import __version__
from ..analysis.indices import IDLE
from ..analysis.nash_share import share_of
from ..analysis.responses import NashConv
from ..analysis.welfare import WELFARE
from ..rules.bid_space import KINDS
from ..runs.folder import RUN_FORMAT
from .distance import Distance
from .intervals import half_width
from .record import TrainingRecord
from .request import describe_wrapper
from .verdict import Rows, Verdict

INDICES = ("hhi", "hhi_star", "mean_lerner", "qmpi", "rmpi", "swali")
BY_AGENT = {
    "markup": "markup",
    "offer_price": "offer_price",
    **{name: name for name in (*KINDS[1:], "real_time_offer_price")},
    "output": "dispatch",
    "price": "price",
    "profit": "profit",
    "schedule": "schedule",
    "redispatch_revenue": "redispatch_revenue",
    "inc_dec": "inc_dec",
    **{name: name for name in ("payments", "day_ahead_profit", "real_time_profit")},
}
BY_MARKET = ("mean_lmp", "mean_price", "shed", *WELFARE, "welfare_loss", "emissions", *INDICES)


def summarise(training: TrainingRecord, distance: Distance) -> dict[str, Any]:
    deviations, rows = distance.deviations, _rows_by_seed(training, distance)
    scenario, learned, at_cost = training.game.scenario, training.evaluation, training.at_cost
    case, congestion = scenario.case, learned["congestion"].mean(axis=0)
    by_agent = {key: source for key, source in BY_AGENT.items() if source in learned}
    by_market = [key for key in (*BY_MARKET, *training.game.design.shown) if key in learned]
    agents = {
        name: {
            "agent": training.request["agents"][name]["agent"],
            "buses": np.unique(case.buses.number[scenario.buses_of(name)]),
            **_figures({key: learned[source][:, i] for key, source in by_agent.items()}),
            **_figures({"nash_conv": deviations.gain[:, i]}),
            **_figures({key: gains[:, i] for key, gains in _with_foresight(deviations).items()}),
            **_foresight(learned, i),
            "at_cost_output": at_cost["dispatch"][:, i].mean(),
            "at_cost_profit": at_cost["profit"][:, i].mean(),
        }
        for i, name in enumerate(scenario.agents)
    }
    summary = {
        "verdict": str(Verdict(rows["results"], rows["participants"], training.request)),
        "format": RUN_FORMAT,
        "version": __version__,
        "scenario": scenario.name,
        "rounds": training.rounds,
        "seeds": training.seeds,
        "agents": agents,
        **_figures({key: learned[key] for key in by_market}),
        **{f"at_cost_{key}": at_cost[key].mean() for key in by_market},
        **_figures({"nash_conv": deviations.total}),
        **_across_time(deviations),
        **_figures({"nash_conv_share": share_of(deviations.total, distance.at_cost.mean())}),
        "at_cost_nash_conv": distance.at_cost.mean(),
        "nash_conv_curve": {
            "round": distance.curve_rounds,
            "nash_conv": distance.curve.mean(axis=0),
            "with_exploration": training.snapshots.as_played,
        },
        **{f"equilibrium_{key}": price for key, price in distance.equilibrium_price.items()},
        "edge_bids": [
            {"seed": seed} | vars(edge)
            for seed, edges in zip(training.seeds, distance.edges)
            for edge in edges
        ],
        "nash_conv_exhaustive": deviations.exhaustive.all(),
        "nash_conv_unsolved": deviations.unsolved,
        "bus": case.buses.number,
        "lmp": learned["lmp"].mean(axis=0),
        "at_cost_lmp": at_cost["lmp"].mean(axis=0),
        "congested": [
            {
                "branch": row + 1,
                "from_bus": case.buses.number[case.branches.from_bus[row]],
                "to_bus": case.buses.number[case.branches.to_bus[row]],
                "share_of_rounds": congestion[row],
            }
            for row in np.argsort(-congestion, kind="stable")[: np.count_nonzero(congestion > 0)]
        ],
        "unsolved_rounds": training.unsolved_rounds,
        "dc_fallback_rounds": training.dc_fallback_rounds,
        "by_seed": {key: learned[source] for key, source in by_agent.items()}
        | {key: values for key, values in distance.by_seed().items() if not key.startswith("equilibrium")}
        | {"nash_conv_by_agent": deviations.gain}
        | {key: gains.sum(axis=1) for key, gains in _with_foresight(deviations).items()}
        | {key: learned[key] for key in by_market},
        "request": training.request,
    }
    if any(isinstance(each, dict) for each in training.request["wrappers"]):
        summary["trained_wrappers"] = [describe_wrapper(each) for each in training.wrappers]
    return cast(dict[str, Any], plain(summary))


def training_rows(training: TrainingRecord, distance: Distance | None) -> dict[str, Rows]:
    along = dict(zip(distance.curve_rounds, distance.curve.T)) if distance else {}
    curves = [
        {"seed": seed, "round": end}
        | {key: training.curves[key][i, k] for key in ("mean_lmp", "mean_price")}
        | ({"nash_conv": along[end][i] if end in along else None} if along else {})
        for i, seed in enumerate(training.seeds)
        for k, end in enumerate(training.curve_rounds)
    ]
    return _rows_by_seed(training, distance) | {"curves": curves}


def _rows_by_seed(training: TrainingRecord, distance: Distance | None) -> dict[str, Rows]:
    means, seeds = training.evaluation, list(enumerate(training.seeds))
    market = {key: means[key] for key in (*BY_MARKET, *training.game.design.shown) if key in means}
    agents = {key: means[source] for key, source in BY_AGENT.items() if source in means}
    agents["weighted_price"] = means["revenue"] / np.where(
        abs(means["dispatch"]) > IDLE, means["dispatch"], np.nan
    )
    agents |= {"foresight_profit": means["foresight_profit"]} if "foresight_profit" in means else {}
    if distance is not None:
        market["nash_conv"], agents["nash_conv"] = distance.deviations.total, distance.deviations.gain
        agents |= (foresight := _with_foresight(distance.deviations))
        market |= {key: gains.sum(axis=1) for key, gains in foresight.items()}
    market |= training.round_counts | (distance.by_seed() if distance else {})
    return {
        "results": [{"seed": seed} | {key: values[i] for key, values in market.items()} for i, seed in seeds],
        "participants": [
            {"seed": seed, "participant": name} | {key: values[i, j] for key, values in agents.items()}
            for i, seed in seeds
            for j, name in enumerate(training.game.agents)
        ],
    }


def _with_foresight(deviations: NashConv) -> dict[str, Floats]:
    """With storage or ramp limits: [seed, agent], the gain of knowing each episode in advance."""
    return {} if deviations.foresight_gain is None else {"foresight_gain": deviations.foresight_gain}


def _across_time(deviations: NashConv) -> dict[str, Any]:
    if deviations.foresight_gain is None or deviations.follows_policy is None:
        return {}
    follows = deviations.follows_policy.min(axis=0)
    return _figures({"foresight_gain": deviations.foresight_gain.sum(axis=1)}) | {
        "foresight_exhaustive": np.all(deviations.foresight_exhaustive),
        "repeating_agents": [name for name, each in zip(deviations.agents, follows) if not each],
    }


def _foresight(learned: dict[str, Floats], agent: int) -> dict[str, Any]:
    """For storage: the profit of perfect foresight on the same days, and the share of it that was earned."""
    if "foresight_profit" not in learned or np.isnan(best := learned["foresight_profit"][:, agent]).any():
        return {}
    share = learned["profit"][:, agent] / np.where(best > 1e-9, best, np.nan)
    return _figures({"foresight_profit": best, "foresight_share": share})


def _figures(by_seed: dict[str, Floats]) -> dict[str, Any]:
    """The mean over seeds, and under `_ci` the half-width of its 95% interval."""
    return {
        key + ending: statistic(values)
        for key, values in by_seed.items()
        for ending, statistic in (("", np.mean), ("_ci", half_width))
    }
