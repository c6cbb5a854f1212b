"""Who owns which units, and who among the owners bids strategically."""

from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Bools, Ints
from .._core.errors import InputError, suggest
from ..grid import Case
from ..grid.editing import bus_rows
from .day_settings import REGULATOR
from .settings import ScenarioSettings

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Ownership:
    owners: dict[str, tuple[int, ...]]  #: the rows of each participant's units
    agents: tuple[str, ...]  #: the strategic ones
    agent_of_unit: Ints  #: an index into `agents`, or NOBODY
    is_store: Bools  #: per unit
    virtual_buses: dict[str, int] = field(default_factory=dict)  #: the row of each virtual bidder's bus

    @property
    def has_storage_agents(self) -> bool:
        return bool((self.agent_of_unit[self.is_store] != NOBODY).any())


def new_ownership(case: Case, settings: ScenarioSettings, stores: Ints) -> Ownership:
    is_store = np.isin(np.arange(len(case.units)), stores)
    stated = _stated_owners(case, settings.owners or [], is_store)
    owners: dict[str, tuple[int, ...]] = {}
    for kind, is_kind in (("genco", ~case.units.is_buyer & ~is_store), ("buyer", case.units.is_buyer)):
        groups = [units for units in stated if is_kind[units[0]]] or _largest(
            case, is_kind, settings.max_agents
        )
        owners |= {f"{kind}_{number}": units for number, units in enumerate(groups)}
    owners |= {f"storage_{number}": (row,) for number, row in enumerate(stores.tolist())}
    virtual = _virtual_buses(case, settings)
    owners |= dict.fromkeys(virtual, ())
    owners |= {REGULATOR: ()} if settings.regulator else {}
    agents = _strategic(list(owners), settings.strategic)
    agents = tuple(
        name for name in owners if name in agents or not owners[name]
    )  # those have only their bids
    agent_of_unit = np.full(len(case.units), NOBODY)
    for index, name in enumerate(agents):
        agent_of_unit[list(owners[name])] = index
    _check_choices(case, settings, (agent_of_unit != NOBODY) & ~is_store)
    return Ownership(owners, agents, agent_of_unit, is_store, virtual)


def _virtual_buses(case: Case, settings: ScenarioSettings) -> dict[str, int]:
    rows = bus_rows(case, [bidder.bus for bidder in settings.virtual_bidders], "virtual_bidders")
    for row in rows[~case.buses.in_service[rows]].tolist():
        raise InputError(f"virtual_bidders: {case.bus_label(row)} is out of service, so it has no price.")
    return {f"virtual_{number}": row for number, row in enumerate(rows.tolist())}


def _stated_owners(case: Case, groups: list[list[int]], is_store: Bools) -> list[tuple[int, ...]]:
    units, seen = case.units, set()
    for group in groups:
        for number in group:
            if not 1 <= number <= len(units):
                raise InputError(f"owners: there is no unit {number}. They count from 1 to {len(units)}.")
            if is_store[number - 1]:
                raise InputError(f"owners: unit {number} is storage, which always has an owner of its own.")
            if number in seen:
                raise InputError(f"owners: {case.unit_label(number - 1)} is listed twice.")
            if not units.in_service[number - 1]:
                raise InputError(f"owners: {case.unit_label(number - 1)} is out of service.")
            seen.add(number)
        if len({units.is_buyer[number - 1] for number in group}) > 1:
            raise InputError(f"owners: {group} mixes sellers and buyers. Give them separate owners.")
    return [tuple(number - 1 for number in group) for group in groups]


def _largest(case: Case, is_kind: Bools, count: int) -> list[tuple[int, ...]]:
    """An owner for each of the largest units that can vary their output, in the order of the file.

    A markup on no cost changes nothing, so units without one come last.
    """
    units = case.units
    rows = np.flatnonzero(is_kind & units.in_service & (units.pmax > units.pmin))
    costless = (units.block_price[rows] == 0).all(axis=1) & (units.slope[rows] == 0)
    ranked = rows[np.lexsort((-np.maximum(units.pmax, -units.pmin)[rows], costless))]
    return [(row,) for row in sorted(ranked[:count].tolist())]


def _strategic(names: list[str], wanted: str | list[str]) -> tuple[str, ...]:
    if isinstance(wanted, str):
        prefix = {
            "sellers": ("genco", "storage"),
            "buyers": ("buyer",),
            "storage": ("storage",),
            "all": ("",),
        }[wanted]
        if wanted == "storage" and not any(name.startswith(prefix) for name in names):
            raise InputError(
                "strategic: there is no storage. Add storage = [{bus = ..., power = ..., energy = ...}]."
            )
        if wanted != "sellers" and all(name.startswith("genco") for name in names):
            raise InputError(
                f"strategic: {wanted!r} makes agents of the buyers, and there are none. "
                "Set price_sensitive_share, or add buyers to the case."
            )
        return tuple(name for name in names if name.startswith(prefix))
    for name in wanted:
        if name not in names:
            raise InputError(f"strategic: nobody is called {name!r}. {suggest(name, names)}")
    if not wanted:
        raise InputError("strategic: the list is empty. Name at least one participant.")
    return tuple(name for name in names if name in wanted)


def _check_choices(case: Case, settings: ScenarioSettings, strategic: Bools) -> None:
    """Refuse bids and rewards that the agents' own units make meaningless."""
    units = case.units
    unlimited = strategic & np.isinf(units.pmax - units.pmin)
    for key, used in (("blocks", settings.blocks > 1), ("max_withholding", settings.max_withholding > 0)):
        if used and unlimited.any():
            unit = case.unit_label(int(np.argmax(unlimited)))
            raise InputError(f"{key}: this divides up a unit's capacity, but {unit} has no limit.")
    if settings.reward == "revenue" and (strategic & units.is_buyer).any():
        raise InputError("reward: buyers earn no revenue. Use 'profit', or strategic = 'sellers'.")
    if settings.markup_on == "slope" and strategic.any() and not units.slope[strategic].any():
        raise InputError("markup_on: no agent's cost has a slope to mark up. Use 'intercept' or 'curve'.")
