"""Hajiabadi and Samadi (2019): Tables 2 to 6."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import assert_printed, tables_of

PAPER = tables_of("hajiabadi")


@pytest.fixture(scope="module")
def power():
    return em.analysis.market_power("rts24")


def rows(table, key):
    return np.array(PAPER[table][key]) - 1


def test_tables_2_and_3(power):
    parts, buses, units = power.decomposition, rows("table2", "rows_bus"), rows("table2", "columns_unit")
    assert_printed(parts.lmp[buses], PAPER["table2"]["lmp"])
    assert_printed(parts.parts["constant"][buses], PAPER["table2"]["A0"])
    assert_printed(parts.component[np.ix_(buses, units)], PAPER["table2"]["component"])
    assert_printed(parts.share[np.ix_(buses, units)], PAPER["table3"]["share"])
    counts = [(parts.state == state).sum() for state in ("minimum", "marginal", "capped")]
    assert_printed(counts, PAPER["text"]["units_at_min_marginal_max"])


def test_table_4(power):
    units, table, clearing = rows("table4", "rows_unit"), PAPER["table4"], em.Game("rts24").at_cost
    assert_printed(clearing.dispatch[units], table["dispatch_mw"])
    assert_printed(np.flatnonzero(clearing.line_multiplier) + 1, PAPER["text"]["congested_lines"])
    assert_printed(power.capacity_share[units], table["cms"])
    assert_printed(power.generation_share[units], table["gms"])
    assert_printed(power.lmp_share[units], table["own_bus_share"])
    assert_printed(em.analysis.minimum_generation("rts24")[units], table["tcmgi_mw"])


def test_tables_5_and_6(power):
    companies, table = rows("table6", "rows_genco"), PAPER["table6"]
    assert_printed(
        power.company_share_by_bus[np.ix_(rows("table5", "rows_bus"), companies)], PAPER["table5"]["share"]
    )
    assert_printed(power.company_lmp_share[companies], PAPER["table5"]["net"])
    assert_printed(power.company_lmp_share[companies], table["share"])
    assert_printed(power.company_capacity_share[companies], table["cms"])
    assert_printed(power.company_generation_share[companies], table["gms"])
    assert_printed((6810 * power.company_capacity_share[companies]), table["capacity_mw"])
    assert_printed(em.Game("rts24").play().dispatch[companies], table["dispatch_mw"])


def test_coalitions(power):
    np.testing.assert_allclose(
        power.coalition_profitability, PAPER["computed"]["tcp_own_share_at_other_units"], atol=1e-4
    )
    assert power.coalition_candidates[[11, 31], 0].tolist() == [31, 11]  # units 12 and 32 choose each other
    assert [power.cross_share[11, 31], power.cross_share[31, 11]] == pytest.approx([0.4238, 0.3861], abs=1e-4)
