"""Train to convergence, with and without memory and foresight, and test whether the learners collude."""

from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import Field

from ..._core.documents import Settings, validate
from ...agents.registry import BUILT_IN, find_agent
from ...analysis.joint_profit import NO_ROOM
from ...game import Game, Scenario, load_scenario
from ...reports.request import describe_scenario
from ...runs.checkpoints import Checkpoint
from ...training.collusion import benchmark_profits, deviation_evidence, rules_observe, without_memory
from ...training.defaults import ENDLESS, with_default_settings
from ...training.policies import quick_nash_conv
from ...training.result import Training
from ..collusion_report import FULL, NO_FORESIGHT, NO_MEMORY, sections, summary, verdict
from ..study_file import Entrant, Study
from ..tables import grouped
from . import Piece, Rows
from .trainings import Trainings, labelled

__all__ = ["METRICS", "SHOWN", "combine", "plan", "sections", "summary", "verdict"]

SHOWN = ("profit_gain", "converged", "tempted", "punished", "deviation_loses")
METRICS = (*SHOWN, "returned", "deviation_gain", "profit", "mean_price", "mean_lmp", "nash_conv", "rounds")
COLUMNS = ("learners", "deviator", "equilibrium", "equilibrium_profit", "joint_profit")
CALVANO = Entrant(name="q_learning", options={"preset": "calvano"})
MOST_ROUNDS, STABLE_ROUNDS = 10**7, 100_000  #: the defaults for Q-learning


class Options(Settings):
    until_stable: int | None = Field(None, ge=0)
    continuous: bool | None = None
    discount_option: str | None = None


def plan(study: Study) -> list[Piece]:
    file, pieces = study.file, list[Piece]()
    options = validate(Options, file.options, lambda key: f"{study.path}: options")
    if file.anova:
        raise study.fault("anova", "this has no meaning for task = 'collusion'.")
    for factor in study.factors.keys() & COLUMNS:
        raise study.fault("sweep", f"{factor!r} is a column of the results. Give the factor another name.")
    for label, agent, entrant in labelled(
        study, file.agents if "agents" in file.model_fields_set else [CALVANO]
    ):
        name, discount = _discount(study, options, agent, entrant)
        scenarios = [
            _repeated(study, study.scenario_of(cell, entrant.settings), agent) for cell in study.cells
        ]
        is_q = agent == "q_learning"
        rounds = MOST_ROUNDS if is_q and "rounds" not in file.model_fields_set else file.rounds
        full = Trainings(
            agent=agent,
            rounds=rounds if entrant.rounds is None else entrant.rounds,
            evaluation_rounds=file.evaluation_rounds,
            options=entrant.options,
            rows=partial(_rows, discount),
            request={"discount": discount},
            until_stable=(STABLE_ROUNDS * is_q if options.until_stable is None else options.until_stable)
            or None,
        )
        for learners, trainings, markets in (
            (FULL, full, scenarios),
            (NO_MEMORY, full, list(map(without_memory, scenarios))),
            (NO_FORESIGHT, replace(full, options=entrant.options | {name: 0.0}), scenarios),
        ):
            pieces += trainings.plan(study, {"agent": label}, markets, {"learners": learners})
        for cell, scenario in zip(study.cells, scenarios):
            request = describe_scenario(scenario) | {"continuous": options.continuous}
            pieces.append(
                Piece(
                    {"agent": label} | cell.levels, request, partial(_benchmark, scenario, options.continuous)
                )
            )
        study.check_jobs(len(pieces))
    return pieces


def _discount(study: Study, options: Options, agent: str, entrant: Entrant) -> tuple[str, float]:
    """The name of the agent's option for its discount factor, and its value."""
    stated = entrant.options
    if agent in BUILT_IN:
        kind: Any = find_agent(agent)
        stated = vars(validate(kind.Options, stated, lambda key: f"{study.path}: agents: {agent}"))
    names = [options.discount_option] if options.discount_option else ["discount", "gamma"]
    name = next((each for each in names if isinstance(stated.get(each), int | float)), None)
    if name is None:
        remedy = (
            "Use q_learning or a deep learner."
            if agent in BUILT_IN
            else "State it among the agent's options, and any other name for it as discount_option."
        )
        raise study.fault(
            "agents",
            f"the control without foresight sets {' or '.join(names)} to 0, and {entrant.name} has "
            f"none. {remedy}",
        )
    if not 0 < stated[name] <= 1:
        raise study.fault(
            "agents",
            f"{entrant.name} has {name} = {stated[name]:g}, and only a learner that values later profit "
            "can fear a punishment. Set it between 0 and 1, such as 0.95.",
        )
    return name, float(stated[name])


def _repeated(study: Study, scenario: Scenario, agent: str) -> Scenario:
    """The market as one long episode, unless it states its own: a new episode would end any punishment."""
    if "max_cycles" not in scenario.settings.model_fields_set and scenario.profile is None:
        scenario = load_scenario(scenario, max_cycles=ENDLESS)
    scenario = with_default_settings(scenario, agent if agent in BUILT_IN else None)
    settings = scenario.settings
    for is_ruled_out, cause in (
        (
            settings.carries_state,
            "with storage or ramp limits there is no one-round equilibrium to measure from.",
        ),
        (
            settings.regulator,
            "a regulator is no part of a cartel. Set regulator = false, and state its rates.",
        ),
        (len(scenario.agents) < 2, "it takes two agents to collude. Name more in strategic."),
        (
            settings.observation in ("none", "load_bins") and not rules_observe(scenario),
            f"with observation = {settings.observation!r}, no agent sees a deviation. Set it to 'last_bids'.",
        ),
    ):
        if is_ruled_out:
            raise study.fault("task", cause)
    return scenario


def _benchmark(scenario: Scenario, continuous: bool | None, checkpoint: Checkpoint) -> dict[str, Rows]:
    in_prices = {"bids_are_prices": scenario.settings.markup_on == "price"}
    return {"benchmarks": [benchmark_profits(Game(scenario), continuous) | in_prices]}


def _rows(discount: float, training: Training) -> dict[str, Rows]:
    """Every control's deviation is discounted as the full learners would, so that the figures compare."""
    deviations, means, counts = quick_nash_conv(training), training.evaluation, training.round_counts
    evidence, paths = deviation_evidence(training, deviations.gain, discount)
    payoff = means[training.game.scenario.settings.reward].sum(axis=1)
    results = [
        {
            "seed": seed,
            "profit_gain": None,
            "profit": payoff[run],
            **{key: means[key][run] for key in ("mean_price", "mean_lmp")},
            "nash_conv": deviations.total[run],
            "converged": int(counts["stable"][run]) if "stable" in counts else None,
            "rounds": counts["rounds"][run] if "stable" in counts else training.rounds,
            **evidence[run],
            **{key: counts[key][run] for key in ("unsolved_rounds", "dc_fallback_rounds")},
        }
        for run, seed in enumerate(training.seeds)
    ]
    return {"results": results, "deviations": paths}


def combine(study: Study, tables: dict[str, Rows]) -> dict[str, Rows]:
    """profit_gain = (profit - profit at equilibrium) / (joint maximum - profit at equilibrium)"""
    by = ["agent", *study.factors]
    benchmarks = grouped(tables["benchmarks"], by)
    cases = grouped(tables["results"], by)
    for key, rows in cases.items():
        low, high = (benchmarks[key][0][name] for name in ("equilibrium_profit", "joint_profit"))
        has_room = None not in (low, high) and high - low > NO_ROOM
        for row in rows:
            if has_room and row["profit"] is not None:
                row["profit_gain"] = (row["profit"] - low) / (high - low)
    return tables | {"results": [row for rows in cases.values() for row in rows]}
