"""Sadr, Rajabi Mashhadi and Hajiabadi (2016)."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import assert_printed, tables_of

PAPER = tables_of("sadr")
SCENARIOS = {"case1": "pjm5", "case2": "pjm5-congested", "case3": "ieee30"}


def printed_bids(case):
    """For each share R: the game, and the markups that give the printed intercepts."""
    inputs = PAPER[case]["inputs"]
    for share, intercepts in zip(inputs["R"], inputs["bid_intercept"]):
        game = em.Game(SCENARIOS[case], price_sensitive_share=share)
        yield game, np.array(intercepts) / game.scenario.case.units.intercept[: len(intercepts)] - 1


def cleared(case, buyers):
    outcomes = [game.play(bids) for game, bids in printed_bids(case)]
    sellers = len(outcomes[0].profit)
    demand = [np.resize(-each.clearing.dispatch[sellers:], buyers) for each in outcomes]
    return [each.dispatch for each in outcomes], np.array([each.clearing.lmp for each in outcomes]), demand


def test_table_2():
    (dispatch, lmp, demand), table = cleared("case1", 3), PAPER["case1"]["table2"]
    assert_printed(dispatch, table["dispatch_mw"])
    assert_printed(demand, table["sensitive_demand_mw"])
    for bus in range(5):
        assert_printed(lmp[:, bus], table["lmp"])


def test_table_5():
    (dispatch, lmp, demand), table = cleared("case2", 3), PAPER["case2"]["table5"]
    assert_printed(dispatch, table["dispatch_mw"])
    assert_printed(lmp, table["lmp"])
    assert_printed(demand, table["sensitive_demand_mw"])


def test_tables_8_and_9():
    dispatch, lmp, demand = cleared("case3", 20)
    assert_printed(dispatch, PAPER["case3"]["table8"]["dispatch_mw"])
    assert_printed(lmp[:, [0, 1, 12, 21, 22, 26]], PAPER["case3"]["table8"]["lmp_at_unit_buses"])
    assert_printed(demand, PAPER["case3"]["table9"]["sensitive_demand_mw"])


@pytest.mark.parametrize("case", SCENARIOS)
def test_profits_and_congested_lines(case):
    outcomes = [game.play(bids) for game, bids in printed_bids(case)]
    profit = PAPER[case]["computed_unilateral_gain"]["profit"]
    np.testing.assert_allclose([each.profit for each in outcomes], profit, atol=0.006)
    congested = [(np.flatnonzero(each.clearing.line_multiplier) + 1).tolist() for each in outcomes]
    assert congested == PAPER[case]["computed_congested_lines"]


@pytest.mark.parametrize(
    ("scenario", "prices"),
    [("pjm5", [27.11, 26.03, 25.29, 24.33]), ("pjm5-congested", [70.16, 30.68, 26.14, 24.37])],
)
def test_learned_prices_fall_as_demand_responds(scenario, prices):
    """The prices are those of a separate, plain implementation, over the last 1,000 of 10,000 rounds."""
    trainings = [em.train(scenario, price_sensitive_share=share) for share in (0, 0.25, 0.5, 0.75)]
    learned = [training.curves["mean_lmp"][:, -10:].mean() for training in trainings]
    assert learned == sorted(learned, reverse=True)
    np.testing.assert_allclose(learned, prices, rtol=0.05)


KINDS = {"A": ("marginal", False), "A1": ("capped", False), "A2": ("capped", True), "A3": ("marginal", True)}


def decomposed(case):
    shares = PAPER[case]["inputs"]["R"]
    return {
        share: em.analysis.decompose(game, bids) for share, (game, bids) in zip(shares, printed_bids(case))
    }


def cells(by_share, rows, columns, sellers):
    """The coefficients and components that a table prints. A unit in another state has an empty cell."""
    values = np.zeros((2, len(rows), len(columns)))
    for i, (share, bus) in enumerate(rows):
        parts, bus = by_share[share], 0 if bus == "all" else bus - 1
        for j, column in enumerate(columns):
            (state, buys), number = KINDS[column.split(":")[0]], int(column.split(":")[1].lstrip("unitlse"))
            unit = number - 1 + sellers * buys
            if unit < len(parts.state) and parts.state[unit] == state:
                values[:, i, j] = parts.coefficient[bus, unit], parts.component[bus, unit]
    return values


def constants(by_share, rows, kinds=("constant",)):
    return [
        sum(by_share[share].parts[kind][0 if bus == "all" else bus - 1] for kind in kinds)
        for share, bus in rows
    ]


@pytest.mark.parametrize(
    ("case", "name"),
    [("case1", "table3"), ("case1", "table4"), ("case2", "table6"), ("case2", "table7")]
    + [("case3", f"table{number}") for number in (10, 11, 12)],
)
def test_decomposition_tables(case, name):
    table, by_share = PAPER[case][name], decomposed(case)
    columns = {
        "table10": [f"A:unit{number}" for number in range(1, 7)],
        "table11": [f"A2:lse{number}" for number in table.get("columns_A2_for_lse", ())],
        "table12": [f"A3:lse{number}" for number in range(1, 21)],
    }.get(name) or table["columns"]
    rows = table.get("rows", [(share, "all") for share in by_share])
    coefficient, component = cells(by_share, rows, columns, sellers=6 if case == "case3" else 5)
    assert_printed(coefficient, table["coefficient"])
    if "component" in table:
        assert_printed(component, table["component"])


def test_constant_parts():
    assert_printed(
        constants(decomposed("case1"), [(share, 1) for share in (0, 0.25, 0.5, 0.75)]),
        PAPER["case1"]["table2"]["A0"],
    )
    assert_printed(
        constants(decomposed("case2"), PAPER["case2"]["table6"]["rows"]), PAPER["case2"]["table6"]["A0"]
    )
    table, by_share = PAPER["case3"]["table10"], decomposed("case3")
    np.testing.assert_allclose(constants(by_share, table["rows"]), table["computed_A0"], atol=1e-4)
    with_demand = constants(by_share, table["rows"], ("constant", "marginal_buyers", "served_buyers"))
    assert_printed(with_demand, table["A0_with_all_demand_terms"])


def test_equation_19_and_the_worked_examples():
    slopes = em.analysis.derivatives(*list(printed_bids("case1"))[2])
    np.testing.assert_allclose(slopes.lerner_by_intercept[[0, 4], 7], [0.002381, -0.00186], atol=1e-6)
    assert 24.9721 - slopes.lmp_by_intercept[0, 7] == pytest.approx(24.8738, abs=1e-4)
    parts = decomposed("case2")[0.5]
    assert_printed(
        parts.lmp[:2] + parts.coefficient[:2, 5],
        PAPER["case2"]["text"]["lmp_bus1_bus2_after_lse1_c_plus_1_at_R05"],
    )
