import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.markets.day_ahead.programs import free_rates, rates_of
from elecmarket_env.markets.day_ahead.response import Customers

TWO_HOURS = {
    "hourly_load": [1, 2],
    "periods": [[1], [], [2], []],
    "flat_tariff": 10,
    "participation": 0.5,
    "elasticity": [[-0.2, 0, 0.04, 0], [0] * 4, [0.02, 0, -0.1, 0], [0] * 4],
}
BASE = np.array([100.0, 200.0])


def rules_of(**settings):
    return em.load_scenario(em.load_case("ieee30"), market="day_ahead", **settings).settings


def answer(**settings):
    rules = rules_of(**TWO_HOURS | settings)
    customers = Customers(rules)
    return customers, customers.respond(rates_of(rules))


def test_two_hours_by_hand():
    """The signals are -0.5 and (10 + 6 + 4) / 10 = 2 flat tariffs."""
    customers, response = answer(program="TOU+IC", tariff=[5, 10, 20, 20], incentive=6, penalty=4)
    np.testing.assert_allclose(BASE * response.factor, [109, 179])
    np.testing.assert_allclose(customers.money(response, BASE)[:2], [6 * 21, 4 * (40 - 21)])
    utility, bill = 9 * 7.5 - 21 * 20, 5 * 109 + 20 * 179 - 3000
    assert customers.money(response, BASE)[2] == pytest.approx(utility - bill + 126 - 76)


def test_customers_can_do_no_better_than_their_response():
    """With one elasticity the utility is the paper's eq. 7, and a search over loads finds the best."""
    own = [[0] * 4, [0] * 4, [0, 0, -0.1, 0], [0] * 4]
    customers, response = answer(program="IC", incentive=6, penalty=4, elasticity=own)
    load = np.linspace(160, 200, 4001)
    utility = 10 * (load - 200) * (1 + (load - 200) / (2 * -0.05 * 200))
    gain = utility - 10 * (load - 200) + 6 * (200 - load) - 4 * (40 - (200 - load))
    assert 200 * response.factor[1] == pytest.approx(load[gain.argmax()])
    assert customers.money(response, BASE)[2] == pytest.approx(gain.max())


def test_the_load_stops_at_zero():
    steep = [[0] * 4, [0] * 4, [0, 0, -5, 0], [0] * 4]
    assert answer(program="TOU", elasticity=steep)[1].factor.tolist() == [1, 0]


def test_real_time_pricing_finds_the_fixed_point():
    """The price is 20 f in hour 1 and 60 f in hour 2, so the fixed point solves a linear system."""
    rules = rules_of(**TWO_HOURS, program="RTP", rtp_rounds=40)
    customers, slope = Customers(rules), np.array([20.0, 60.0])
    response, gap = customers.follow_prices(rates_of(rules), 30.0, lambda factor: slope * factor)
    gain = 0.5 * np.array([[-0.2, 0.04], [0.02, -0.1]])
    np.testing.assert_allclose(
        response.factor, np.linalg.solve(np.eye(2) - gain * slope / 30, 1 - gain.sum(1))
    )
    assert abs(gap).max() < 1e-9
    spiking, _ = customers.follow_prices(rates_of(rules), 30.0, lambda factor: np.array([-50, 1e4]))
    assert spiking.tariff.tolist() == [rules.min_tariff, rules.max_tariff]


def test_open_rates_follow_the_flat_tariff_within_the_caps():
    assert rates_of(rules_of(program="CPP+IC", flat_tariff=30)).tolist() == [30, 30, 30, 75, 12, 8]


def test_a_regulator_chooses_within_the_caps():
    rules = rules_of(program="TOU+IC")
    assert [(rate.low, rate.high) for rate in free_rates(rules)] == [(5, 15), (15, 75), (0, 20), (0, 10)]
    assert [rate.entries for rate in free_rates(rules)] == [(0,), (2, 3), (4,), (5,)]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"market": "spot", "program": "TOU"}, "program is for a day-ahead market"),
        ({"market": "spot", "reserve": 10}, "reserve is for a day-ahead market"),
        ({"flow": "ac"}, "Set ac_check"),
        ({"program": "tou"}, "TOU"),
        ({"program": "EDRP", "penalty": 3}, "has no penalty"),
        ({"program": "RTP", "tariff": [5, 15, 30, 30]}, "has no tariff"),
        ({"program": "CPP", "tariff": [5, 15, 30, 30]}, "only the critical tariff"),
        ({"program": "TOU", "tariff": [5, 15, 30, 90]}, r"tariff \(90\) must be .* max_tariff \(75\)"),
        ({"program": "IC", "penalty": 11}, "above max_penalty"),
        ({"hourly_load": [1, 1]}, "periods lists hour 3"),
        ({"hourly_load": [1, 1], "periods": [[1], [], [], []]}, "hour 2 0 time"),
        ({"hourly_load": []}, "no load in any hour"),
        ({"elasticity": [[0.1] * 4] * 4}, "valley load would rise"),
        ({"regulator": True}, "no rates for it to choose"),
        ({"swali_weight": 1}, "Set regulator"),
        ({"hours_on": [[0]]}, "no hour 0"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, complaint):
    with pytest.raises(em.InputError, match=complaint):
        em.load_scenario(em.load_case("ieee30"), **{"market": "day_ahead"} | settings)
