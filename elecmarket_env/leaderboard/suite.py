"""What a suite is, and the tasks of suite 1. Any change that can move a score needs a new version."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, cast

from .._core.files import plain
from ..game import Scenario, load_scenario
from ..reports.request import describe_scenario

VERSION = 1
EPISODE = 24  #: rounds
RIVAL_ACTIONS = 6  #: a rival draws one of this many of its lowest discrete actions
BEST_REPLY, SELF_PLAY = "best_reply", "self_play"


@dataclass(frozen=True)
class Task:
    """A market. With a `learner` it is a best-reply task, and without one all its agents learn."""

    name: str
    description: str
    scenario: str | dict[str, Any]  #: a bundled name, or a case
    settings: dict[str, Any] = field(default_factory=dict)
    learner: str | None = None
    is_two_sided: bool = False  #: in self-play: the joint maximum is then no cartel, but bids near cost

    @property
    def track(self) -> str:
        return BEST_REPLY if self.learner else SELF_PLAY

    def load(self, **settings: Any) -> Scenario:
        return load_scenario(self.scenario, **{"max_cycles": EPISODE} | self.settings | settings)

    def describe(self) -> dict[str, Any]:
        own = {"name": self.name, "track": self.track, "learner": self.learner}
        described: dict[str, Any] = own | {"is_two_sided": self.is_two_sided} | describe_scenario(self.load())
        settings = {k: v for k, v in described["settings"].items() if k not in ("description", "source")}
        return described | {"settings": settings}


@dataclass(frozen=True)
class Suite:
    version: ClassVar[int] = VERSION
    name: str
    tasks: tuple[Task, ...]
    seeds: tuple[int, ...]
    rounds: int  #: of training, for each task and seed
    evaluation_rounds: int
    search_draws: int = 0  #: loads on which a best response or a Nash point is chosen
    search_bids: int = 0  #: bids that a best response tries on each

    def tasks_of(self, track: str) -> list[Task]:
        return [task for task in self.tasks if task.track == track]

    @property
    def budgets(self) -> dict[str, int]:
        """Rounds of training by name. The only budget of suite 1 has no name."""
        return {"": self.rounds}

    def on_budget(self, name: str) -> Self:
        return replace(self, rounds=self.budgets[name])

    def describe(self) -> dict[str, Any]:
        """All that defines it, with every setting resolved."""
        fixed = {"version": self.version, "rival_actions": RIVAL_ACTIONS}
        tasks = [task.describe() for task in self.tasks]
        return cast(dict[str, Any], plain(fixed | vars(self) | {"tasks": tasks}))


def _market(price_range: float, **settings: Any) -> dict[str, Any]:
    """Eleven bids, and eight bins of the agent's own prices, so that a table can fill within the budget."""
    observation = {"observation": "lmp_bins", "observed_buses": "own", "lmp_bins": 8}
    return (
        observation | {"lmp_bin_width": price_range / 8, "num_actions": 11, "system_load_sd": 0.03} | settings
    )


_FIXED_LOAD = {"loads": {5: 20, 7: 20, 9: 20}, "system_load_sd": 0.1}  # ieee9 has only buyers of its own

TASKS = (
    Task(
        "congestion",
        "A seller on five buses with a congested line, paid its LMP",
        "pjm5-congested",
        _market(64, max_markup=2),
        learner="genco_4",
    ),
    Task(
        "pay-as-bid",
        "A seller on 30 buses, paid as it bids",
        "ieee30",
        _market(64, pricing="pay_as_bid", max_markup=1),
        learner="genco_2",
    ),
    Task(
        "first-rejected",
        "A seller on five buses, paid the first rejected offer",
        "pjm5",
        _market(48, pricing="first_rejected", max_markup=1),
        learner="genco_4",
    ),
    Task(
        "ac-second-price",
        "A seller on a 12-bus AC grid, paid the second price",
        "ac12",
        _market(16, pricing="second_price"),
        learner="genco_1",
    ),
    Task(
        "buyer",
        "A buyer on nine congested buses, where sellers and buyers all bid",
        "ieee9-congested",
        _market(24, strategic="all", **_FIXED_LOAD),
        learner="buyer_1",
    ),
    Task(
        "storage", "A battery on 24 buses, through a year of load and wind", "rts24-year", learner="storage_0"
    ),
    Task(
        "118-bus",
        "One of 19 sellers on 118 buses, paid its LMP",
        "ieee118",
        _market(48, max_markup=1),
        learner="genco_12",
    ),
    Task(
        "oligopoly",
        "Three sellers on nine congested buses, paid their LMPs",
        "ieee9-congested",
        _market(24, **_FIXED_LOAD),
    ),
    Task(
        "two-sided",
        "A seller and a buyer on nine congested buses",
        "ieee9-congested",
        _market(24, strategic=["genco_1", "buyer_1"], **_FIXED_LOAD),
        is_two_sided=True,
    ),
    Task(
        "ac-uniform",
        "Two sellers on a 12-bus AC grid, paid a uniform price in each group of buses",
        "ac12",
        _market(16, strategic=["genco_1", "genco_7"]),
    ),
)

FULL = Suite("full", TASKS, tuple(range(10)), 3360, 480, search_draws=32, search_bids=100)
QUICK = replace(FULL, name="quick", seeds=tuple(range(5)), rounds=960, evaluation_rounds=120, search_draws=16)
