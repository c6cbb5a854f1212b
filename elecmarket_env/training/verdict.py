"""A training in plain words: how far play is from equilibrium, whether it still changed, and what to try."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Floats
from ..analysis.nash_share import NO_GAIN
from ..reports.tables import amount, listed, percent
from .intervals import half_width

Rows = list[dict[str, Any]]

NEAR, FAR = 0.1, 0.5  #: shares of NashConv at cost
FIXED = ("at_cost", "fixed_markup", "random")
TUNABLE = ("q_learning", "r_learning")
USUAL_ROUNDS, TUNED_ROUNDS = 10_000, 200_000


@dataclass(frozen=True)
class Verdict:
    """Of one agent in one market, from the rows of its tidy tables and its request."""

    results: Rows
    participants: Rows
    request: dict[str, Any]

    def __str__(self) -> str:
        return " ".join(filter(None, (self.distance(), self.change(), self.edge(), self.advice())))

    @property
    def gain(self) -> float:
        return _mean(self._column("nash_conv"))

    @property
    def share(self) -> float:
        """NaN if it is not known, or if offers at cost are a Nash point."""
        at_cost = self._column("at_cost_nash_conv")
        known = ~np.isnan(at_cost + (total := self._column("nash_conv")))
        return total[known].sum() / at_cost[known].sum() if at_cost[known].any() else np.nan

    @property
    def is_near(self) -> bool:
        return self.share <= NEAR or self.gain <= NO_GAIN

    @property
    def has_learners(self) -> bool:
        return bool(self._learners())

    def distance(self) -> str:
        gain, share = self.gain, self.share
        if np.isnan(gain):
            cause = ", because rounds did not clear" * bool(np.nansum(self._column("unsolved_rounds")))
            if self.request["settings"].get("carry_over"):
                cause = ", because days carry over. To measure it, set carry_over = false"
            return f"The distance from equilibrium was not measured{cause}."
        if not np.isnan(foresight := _mean(self._column("foresight_gain"))) and foresight > NO_GAIN:
            return self._distance_over_episodes(foresight)
        if gain <= NO_GAIN:
            return "Play is at equilibrium: no agent was found to gain by changing its bid alone."
        gains = f"agents could gain {amount(gain)} $/h in all by each changing its bid alone"
        if _mean(self._column("at_cost_nash_conv")) == 0:
            return f"Play is not at equilibrium, although offers at cost would be: {gains}."
        if np.isnan(share):
            return f"Play is not at equilibrium: {gains}."
        how = "near" if share <= NEAR else "some way from" if share < FAR else "far from"
        return (
            f"Play is {how} equilibrium: {gains}, {percent(share)} of what they could if all offered at cost."
        )

    def change(self) -> str:
        if not self._learners():
            return "No agent was learning."
        if exploring := int(np.nansum(self._column("still_exploring"))):
            where = f" in {exploring} of {len(self.results)} seeds" * (len(self.results) > 1)
            return f"Training ended early{where}, while the learners still bid partly at random."
        changing = self._column("still_changing")
        known, count = int(np.count_nonzero(~np.isnan(changing))), int(np.nansum(changing))
        if not known:
            return "Whether it was still changing is not known."
        if not count:
            return "It had stopped changing."
        where = f" in {count} of {known} seeds" * (known > 1)
        return f"It was still changing{where}{', and coming closer' * self._is_falling()}."

    def edge(self) -> str:
        edges = [row["bid_at_edge"] for row in self.results if row.get("bid_at_edge")]
        if not edges:
            return ""
        where = f"In {len(edges)} of {len(self.results)} seeds, a" if len(self.results) > 1 else "A"
        return f"{where} {held_back(max(edges, key=edges.count))}"

    def advice(self) -> str:
        """The first that applies."""
        settings, learners = self.request["settings"], self._learners()
        if self.edge() and (self.is_near or np.isnan(self.gain)):
            return ""
        if np.isnan(self.gain):
            return "Compare prices and profits with those at cost."
        if self.is_near:
            if len(self.results) == 1 and learners:
                return "Train more seeds, to see whether they agree."
            return "To see the market power in these bids, compare their prices with those at cost."
        if not learners and any(each["agent"] not in FIXED for each in self.request["agents"].values()):
            return "To let these agents learn, give rounds above 0."
        if not learners:
            is_tabular = "continuous" not in (settings["actions"], settings["observation"])
            learner = "q_learning with preset=tuned" if is_tabular else "ippo"
            return f"To see where learning leads, train {learner}."
        if fixed := self._fixed_with_most_gain():
            at_cost = all(self.request["agents"][name]["agent"] == "at_cost" for name in fixed)
            remedy = "to judge the learners alone, name only them in the setting strategic"
            return (
                f"Most of that gain belongs to agents who do not learn ({listed(fixed)}): "
                f"{remedy if at_cost else 'let them learn too'}."
            )
        if any(map(_shapes_rewards, self.request["wrappers"])):
            return "A wrapper changed the rewards, so these agents learned another game: compare without it."
        return self._advice_to_learners(learners)

    def _distance_over_episodes(self, foresight: float) -> str:
        """With storage or ramp limits the gain is a lower bound, so a small one proves little."""
        knowing = f"{amount(foresight)} $/h if they knew each episode in advance"
        if self.gain <= NO_GAIN:
            return f"No better policy was found for any agent, though they could gain {knowing}."
        share = "" if np.isnan(self.share) else f" ({percent(self.share)} of that found for offers at cost)"
        return (
            f"Play is not at equilibrium: agents could gain at least {amount(self.gain)} $/h in all by each "
            f"changing its policy alone{share}, and {knowing}."
        )

    def _advice_to_learners(self, learners: list[dict[str, Any]]) -> str:
        rounds = self.request.get("stopped_at", self.request["rounds"])
        presets = {each["options"].get("preset") for each in learners}
        if np.nansum(self._column("still_exploring")):
            remedy = "leave out until_stable" if "until_stable" in self.request else "train longer"
            return f"Their bids answer random rivals: {remedy}, so that exploration can end."
        if "calvano" in presets:
            return "To tell collusion from a failure to learn, run a study with task = collusion."
        if all(each["agent"] in TUNABLE for each in learners) and presets != {"tuned"}:
            return f"Try the option preset=tuned, with {max(rounds, TUNED_ROUNDS):,} rounds."
        if self._is_falling() or (presets == {"tuned"} and rounds < TUNED_ROUNDS):
            return f"Try {max(4 * rounds, TUNED_ROUNDS * (presets == {'tuned'})):,} rounds."
        if any(self.request["settings"].get(key) for key in ("storage", "ramp_limits", "carry_over")):
            return "Try more rounds, or another learner."
        if _mean(self._column("equilibrium_found")) == 0:
            return (
                "A short search found no equilibrium in fixed bids, and learners are judged without their "
                "random draws, so more training may not help: for one in random bids, run elecmarket "
                "equilibrium."
            )
        if rounds < USUAL_ROUNDS and np.nansum(self._column("still_changing")):
            return f"Try {max(4 * rounds, USUAL_ROUNDS):,} rounds."
        return "To see an equilibrium of this market, run elecmarket equilibrium."

    def _column(self, name: str) -> Floats:
        return np.array([row.get(name) for row in self.results], float)

    def _learners(self) -> list[dict[str, Any]]:
        agents = self.request["agents"].values() if self.request["rounds"] else ()
        return [each for each in agents if each["agent"] not in FIXED]

    def _fixed_with_most_gain(self) -> list[str]:
        fixed = [name for name, each in self.request["agents"].items() if each["agent"] in FIXED]
        gains = [(row["participant"] in fixed, row.get("nash_conv") or 0) for row in self.participants]
        theirs = np.nansum([gain for is_fixed, gain in gains if is_fixed])
        return fixed if 2 * theirs > np.nansum([gain for _, gain in gains]) else []

    def _is_falling(self) -> bool:
        """Whether NashConv fell late in training: by a tenth and beyond chance, or in one seed by half."""
        fall = self._column("nash_conv_fall")
        fall = fall[~np.isnan(fall)]
        least = max(half_width(fall), self.gain / 10) if len(fall) > 1 else self.gain
        return bool(len(fall) and fall.mean() > max(least, NO_GAIN))


def held_back(setting: str) -> str:
    return (
        "bid that sets a price is on the edge of its range and would gain by going further, so the range "
        f"holds that price back: {'lower' if setting.startswith('min') else 'raise'} {setting}."
    )


def _shapes_rewards(wrapper: str | dict[str, Any]) -> bool:
    """Potential shaping is left out, as it changes no best policy."""
    if isinstance(wrapper, dict):
        return "rewards" in wrapper["hooks"]
    return wrapper.startswith(("MarketPowerPenalty", "MarginalProfitBonus"))


def _mean(values: Floats) -> float:
    """Of those that are known."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
