"""How the load answers tariffs, incentives and penalties, and what customers pay and gain.

Arrays end in an axis of hours, or of the six rates, and may have a batch axis in front.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats
from ...scenarios.day_settings import PEAK, DayAheadSettings
from .programs import INCENTIVE, PENALTY

DAMPING = 0.5  #: the share of its gap that the load closes in each round of real-time pricing


@dataclass(frozen=True, eq=False)
class Response:
    """By hour. Incentive and penalty are 0 outside the peak and critical periods."""

    tariff: Floats  #: $/MWh
    incentive: Floats
    penalty: Floats
    factor: Floats  #: the load, over what it is under the flat tariff


class Customers:
    """The self- and cross-elasticity model, with E[t, s] = elasticity[period of t][period of s]."""

    def __init__(self, settings: DayAheadSettings) -> None:
        self._settings = settings
        self.period = np.zeros(len(settings.hourly_load), np.int64)
        for period, hours in enumerate(settings.periods):
            self.period[np.array(hours, int) - 1] = period
        self._is_event = self.period >= PEAK
        self._contract = np.array([0.0, 0.0, *settings.contract])[self.period]
        elasticity = np.array(settings.elasticity)[np.ix_(self.period, self.period)]
        self._gain = settings.participation * elasticity / settings.flat_tariff

    def respond(self, rates: Floats, tariff: Floats | None = None) -> Response:
        """d_t / d0_t = max(0, 1 + participation sum_s E[t, s] (l_s - l0 + incentive_s + penalty_s) / l0)

        An hourly `tariff` l replaces the one in `rates`.
        """
        tariff = rates[..., self.period] if tariff is None else tariff
        incentive, penalty = (rates[..., entry, None] * self._is_event for entry in (INCENTIVE, PENALTY))
        signal = tariff - self._settings.flat_tariff + incentive + penalty
        change = np.einsum("...s,ts->...t", signal, self._gain)
        return Response(tariff, incentive, penalty, np.maximum(1 + change, 0.0))

    def follow_prices(
        self, rates: Floats, usual_price: float, clear: Callable[[Floats], Floats]
    ) -> tuple[Response, Floats]:
        """Real-time pricing: l = l0 * price / usual_price within the caps, and the load is its answer.

        `clear` takes the load's factor and returns the hourly price. It is last called with the factor
        of the response. Also returns how far the factor that the last tariff calls for is from that one.
        """
        settings, factor = self._settings, self.respond(rates).factor
        for done in range(1, settings.rtp_rounds + 1):
            price = np.nan_to_num(clear(factor), nan=usual_price)  # a failure must not spoil the next load
            tariff = np.clip(
                settings.flat_tariff * price / usual_price, settings.min_tariff, settings.max_tariff
            )
            wanted = self.respond(rates, tariff)
            if done < settings.rtp_rounds:
                factor = factor + DAMPING * (wanted.factor - factor)
        return Response(tariff, wanted.incentive, wanted.penalty, factor), wanted.factor - factor

    def money(self, response: Response, base: Floats) -> Floats:
        """[..., 4]: the day's sums of `hourly_money` in $. `base` is d0."""
        return np.asarray((self.hourly_money(response) * base).sum(axis=-1))

    def hourly_money(self, response: Response) -> Floats:
        """[..., 4, hour]: the incentive, penalty, customer benefit and change of utility, in $ per MWh of d0.

        incentive = sum Inc max(0, d0 - d), and penalty = sum Pen max(0, contract d0 - (d0 - d)).
        Demand is linear, so the utility of a change is (d - d0) times the mean of the marginal utilities
        before and after it, l0 and l + Inc + Pen. The benefit is that, less the rise in what customers pay.
        """
        flat, cut = self._settings.flat_tariff, 1 - response.factor
        incentive = response.incentive * np.maximum(cut, 0)
        penalty = response.penalty * np.maximum(self._contract - cut, 0)
        utility = -cut * (flat + response.tariff + response.incentive + response.penalty) / 2
        benefit = utility - (response.tariff * response.factor - flat) + incentive - penalty
        parts = np.broadcast_arrays(incentive, penalty, benefit, utility)
        return np.stack(parts, axis=-2)
