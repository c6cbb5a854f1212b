"""Cost rows become marginal-cost curves."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.grid.samples import M_FILE, NEXT_LINE, assert_same
from tests.support.grids import tables

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_costs(*rows):
    """The sample with a new cost table, whose rows are padded with values that must be ignored."""
    padded = (row + " 99" * (12 - len(row.split())) for row in rows)
    return M_FILE + "mpc.gencost = [" + "\n".join(padded) + "];\n"


@pytest.mark.parametrize(
    ("row", "prices", "knots", "slope", "fixed_cost"),
    [
        ("2 0 0 1 7", [0], [], 0, 7),
        ("2 0 0 2 -12 7", [-12], [], 0, 7),
        ("2 500 40 3 0.25 12 7", [12], [], 0.5, 7),
        ("2 0 0 5 0 0 0.25 12 7", [12], [], 0.5, 7),
        ("1 0 0 2 10 250 30 650", [20], [], 0, 50),
        ("1 0 0 4 0 5 10 -15 20 85 50 985", [-2, 10, 30], [10, 20], 0, 5),
        ("1 0 0 3 -40 -1000 -20 -600 0 0", [20, 30], [-20], 0, 0),
        ("1 0 0 3 0 0 1 10 2 19.99995", [10, 10], [1], 0, 0),
    ],
)
def test_curve(read_m, row, prices, knots, slope, fixed_cost):
    units = read_m(with_costs(row, "2 0 0 2 30 0")).units
    assert (units.block_price[0].tolist(), units.knot[0].tolist()) == (prices, knots)
    assert (units.slope[0], units.fixed_cost[0]) == (slope, fixed_cost)


def test_a_shorter_curve_repeats_its_last_price(read_m):
    units = read_m(with_costs("1 0 0 4 0 0 1 1 2 3 3 6", "1 0 0 3 0 0 10 50 20 120")).units
    assert units.block_price.tolist() == [[1, 2, 3], [5, 7, 7]]
    assert units.knot.tolist() == [[1, 2], [10, np.inf]]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2 0 0 3 -0.1 12 0", "is not convex"),
        ("1 0 0 3 0 0 10 200 20 300", "is not convex: its marginal cost falls from 20 to 10 $/MWh at 10 MW"),
        ("2 0 0 4 1 0 12 0", "has terms above the square"),
        ("1 0 0 1 0 0", "needs at least two points"),
        ("1 0 0 2 10 0 10 50", "needs at least two points, in order"),
        ("3 0 0 2 1 0", "has model 3"),
        ("1 0 0 5", "has NCOST = 5"),
        ("1 0 0 1e308", "has NCOST = 1e+308"),
        ("2 0 0 2 1e300 0", "holds NaN or too large a value"),
        ("2 0 0 1.5", "has NCOST = 1.5"),
        ("2 0 0 2 NaN 0", "holds NaN"),
    ],
)
def test_a_bad_cost_is_refused_unless_its_unit_is_out_of_service(read_m, row, cause):
    text = with_costs("2 0 0 2 30 0", row)
    read_m.refuses(text, NEXT_LINE + 1, f"gencost row 2: the cost of the unit at bus 2 {cause}")
    assert read_m(text + "mpc.gen(2, 8) = 0;").units.intercept.tolist() == [30, 0]


def test_reactive_costs_are_not_read(read_m):
    assert_same(read_m(M_FILE + "mpc.gencost = [mpc.gencost; -mpc.gencost];"), read_m(M_FILE))


def test_a_case_without_costs_says_so(read_m):
    assert read_m(M_FILE).has_costs
    assert not read_m(M_FILE.partition("mpc.gencost")[0]).has_costs


def test_a_repeated_point_counts_once():
    data = tables({1: 50}, units=[(1, 100, 0), (1, 0, 0)])
    data["gencost"] = [[1, 0, 0, 3, 0, 0, 0, 0, 100, 1000], [1, 0, 0, 3, 0, 7, 0, 7, 0, 7]]
    out = em.Market(data).clear()
    assert (out.cost, out.lmp[0]) == (507, 10)
    data["gen"][1, 8] = 5  # one point says nothing of any other output
    with pytest.raises(em.InputError, match=r"gencost row 2: .* at least two points"):
        em.load_case(data)
