"""What agents' classes ask of a training, where the user leaves it open."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from .._core.arrays import as_count
from .._core.errors import InputError
from ..agents.lineup import AgentSource
from ..agents.registry import find_agent, is_saved, saved_runs
from ..game import Game, Scenario, load_scenario
from ..game.game import GameSource, as_game, scenario_of
from ..scenarios.settings import ScenarioSettings

SEEDS = 10
MAX_SEEDS = 100_000
ENDLESS = 10**12  #: rounds in an episode

Options = Mapping[str, Any] | None


def default_seeds(agent: AgentSource) -> int:
    """The fewest that any of the agents asks for. A saved learner asks for the runs that it holds."""
    sources = agent.values() if isinstance(agent, Mapping) else [agent]
    held = [saved_runs(source) or _stated(source, "default_seeds") for source in sources]
    return min((runs for each in held for runs in each), default=SEEDS)


def with_default_settings(scenario: Scenario, agent: AgentSource, options: Options = None) -> Scenario:
    """A setting that the scenario's file or the user states is never replaced."""
    wanted = {key: value for each in _stated(agent, "default_settings") for key, value in each.items()}
    needs_commitment = scenario.settings.carry_over or scenario.layout.ownership.has_storage_agents
    wanted |= {"commitment": "fixed"} if scenario.settings.is_day_ahead and not needs_commitment else {}
    if str((options or {}).get("preset")) == "calvano" and not (
        scenario.profile or scenario.settings.carries_state
    ):
        wanted |= {"max_cycles": ENDLESS}  # a new episode would erase the last bids, and any punishment
    stated = scenario.settings.model_fields_set
    return load_scenario(scenario, **{key: value for key, value in wanted.items() if key not in stated})


def game_for(
    source: GameSource, agent: AgentSource, /, threads: int = 1, options: Options = None, **settings: Any
) -> Game:
    """The game that these agents play. A Game is kept as it is, unless anything must change."""
    refuse_options_as_settings(agent, settings, "options={{{key!r}: {value!r}}}")
    scenario = with_default_settings(scenario_of(source, **settings), agent, options)
    if not isinstance(source, Game):
        return Game(scenario, threads=threads)
    return as_game(source if scenario is source.scenario else scenario, max(threads, source.market.threads))


def refuse_options_as_settings(agent: AgentSource, settings: Mapping[str, Any], form: str) -> None:
    """`form` shows how to give an option, from its `key` and `value`."""
    unknown = [key for key in settings if key not in ScenarioSettings.model_fields]
    for model in _stated(agent, "Options") if unknown else ():
        for key in unknown:
            if key in getattr(model, "model_fields", ()):
                remedy = form.format(key=key, value=settings[key])
                raise InputError(
                    f"{key} is an option of the agent, and no setting of the market. Use {remedy}."
                )


def _stated(agent: AgentSource, name: str) -> list[Any]:
    sources = agent.values() if isinstance(agent, Mapping) else [agent]
    found = (find_agent(s) if isinstance(s, str) and not is_saved(s) else s for s in sources)
    classes = (getattr(source, "func", source) for source in found)  # through a functools.partial
    return [value for each in classes if (value := getattr(each, name, None))]


def as_seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    listed = seeds if isinstance(seeds, Iterable) else range(as_count(seeds, "seeds", most=MAX_SEEDS))
    chosen = tuple(as_count(seed, "A seed", 0) for seed in islice(listed, MAX_SEEDS + 1))
    if len(chosen) > MAX_SEEDS:
        raise InputError(f"There are more seeds than the limit of {MAX_SEEDS:,}.")
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("seeds must be a count, or a list of different seeds with at least one in it.")
    return chosen
