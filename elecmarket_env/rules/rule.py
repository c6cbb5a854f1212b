"""The base class of a user's rule."""

from typing import Any, SupportsIndex

from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.user_code import full_name_of, load_class
from .curves import OfferCurves
from .played import Played


class Rule:
    """A change to the game itself. Define any of the hooks, and pass `rules=[YourRule()]`.

    Environments, training, evaluation, best responses and equilibria then all play by it. Each hook runs
    after the scenario's own rules, and after the same hook of the rules listed before it.

    A hook is a pure NumPy function of `played`, whose first axis is a batch of independent rounds. Searches
    call it on any batch in any order, so it must keep no state and draw no random numbers. `check_rule`
    tests this.
    """

    def offers(self, played: Played) -> OfferCurves:
        """The offers to clear, such as `played.offers.replace(price=...)`."""
        return played.offers

    def prices(self, played: Played) -> ArrayLike:
        """$/MWh that each unit is paid, or as a buyer pays: [copy, unit]."""
        return played.unit_price

    def payments(self, played: Played) -> ArrayLike:
        """$/h added to each agent's revenue, and so to its profit: [copy, agent]."""
        return 0 * played.profit

    def observation_space(self, game: Any) -> spaces.Space[Any]:
        """One agent's space under `observe`: a flat Box, a MultiDiscrete or a Discrete."""
        return game.observation_spaces[game.agents[0]]

    def observe(self, played: Played) -> ArrayLike:
        """What agents see of the round, in place of `played.observations`: [copy, agent, entry]."""
        return played.observations

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A worker finds a rule that was named as "module:Class" in the same folder."""
        usual, name = super().__reduce_ex__(protocol), full_name_of(type(self))
        return (_new_rule, (name,), *usual[2:]) if name and usual[1] == (type(self),) else usual


def _new_rule(name: str) -> Any:
    kind: Any = load_class(name)
    return kind.__new__(kind)
