"""What the rows and columns of a case mean, and which values are refused."""

import pickle

import numpy as np
import pytest

from elecmarket_env import InputError
from elecmarket_env.grid.topology import find_islands
from tests.grid.samples import M_FILE, NEXT_LINE, assert_same, changed

INF = np.inf
DC_LINE = "mpc.dcline = [3 1 1 0 0 0 0 1 1 -20 40 0 0 0 0 0.5 0.02];"


@pytest.fixture
def edited(read_m):
    return lambda statements: read_m(f"{M_FILE}define_constants;\n{statements}")


def test_plain_case(read_m):
    case = read_m(M_FILE)
    assert repr(case) == "<Case 'three': 3 buses, 3 branches, 2 units>"
    assert case.buses.is_reference.tolist() == [True, False, False]
    assert case.branches.reactance.tolist() == [0.1, 0.2, 0.3]
    assert case.branches.limit.tolist() == [60, INF, 90]
    assert case.branches.tap.tolist() == [1, 1, 1]
    assert (case.units.pmin.tolist(), case.units.pmax.tolist()) == ([0, 10], [200, 80])


def test_arrays_stay_read_only_through_pickle(read_m):
    case = read_m(M_FILE)
    copy = pickle.loads(pickle.dumps(case))
    assert_same(copy, case)
    assert not case.buses.load.flags.writeable
    assert not copy.buses.load.flags.writeable


def test_odd_bus_numbers_shared_buses_and_parallel_lines(edited):
    case = edited(
        "mpc.bus(:, BUS_I) = [9000000001 7 40]; mpc.gen(:, GEN_BUS) = 40;"
        "mpc.branch(:, [F_BUS T_BUS]) = [7 40; 7 40; 40 9000000001];"
    )
    assert case.units.bus.tolist() == [2, 2]
    assert (case.branches.from_bus.tolist(), case.branches.to_bus.tolist()) == ([1, 1, 2], [2, 2, 0])
    assert case.unit_label(1) == "unit 2 at bus 40"
    assert case.branch_label(2) == "branch 3 (40-9000000001)"


@pytest.mark.parametrize(
    ("cells", "written", "column", "read"),
    [
        ("bus(:, PD)", "[-5 0 5]", "buses.load", [-5, 0, 5]),
        ("bus(:, GS)", "[1 -2 0]", "buses.shunt", [1, -2, 0]),
        ("bus(:, BASE_KV)", "0", "branches.reactance", [0.1, 0.2, 0.3]),
        ("bus(2, BUS_TYPE)", "NONE", "buses.in_service", [True, False, True]),
        ("bus(2, BUS_TYPE)", "NONE", "branches.in_service", [False, False, True]),
        ("bus(2, BUS_TYPE)", "NONE", "units.in_service", [True, False]),
        ("branch(:, BR_X)", "[0 1e-12 -0.1]", "branches.reactance", [0, 1e-12, -0.1]),
        ("branch(:, RATE_A)", "[0 Inf 5]", "branches.limit", [INF, INF, 5]),
        ("branch(:, TAP)", "[0 0.95 1]", "branches.tap", [1, 0.95, 1]),
        ("branch(:, SHIFT)", "[0 -3 30]", "branches.shift", [0, -3, 30]),
        ("branch(1, [BR_STATUS RATE_A])", "[0 -1]", "branches.in_service", [False, True, True]),
        ("branch(:, 12:13)", "[0 0; 0 30; -360 0]", "branches.min_angle", [-INF, 0, -INF]),
        ("branch(:, 12:13)", "[0 0; -30 360; -30 0]", "branches.max_angle", [INF, INF, 0]),
        ("gen(:, GEN_STATUS)", "[-1 2]", "units.in_service", [False, True]),
        ("gen(:, [PMAX PMIN])", "[0 0; 25 25]", "units.pmin", [0, 25]),
        ("gen(:, PMAX)", "[0 Inf]", "units.pmax", [0, INF]),
        ("gen(:, [PMAX PMIN])", "[10 -10; 0 -40]", "units.is_buyer", [False, True]),
    ],
)
def test_column(edited, cells, written, column, read):
    table, name = column.split(".")
    assert getattr(getattr(edited(f"mpc.{cells} = {written};"), table), name).tolist() == read


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("'2'", "'1'", 2, "only version 2"),
        ("= 100;", "= 0;", 3, "one positive number"),
        ("= 100;", "= '100';", 3, "real numbers"),
        ("2 1 50.5", "1 1 50.5", 6, "bus number 1 is used twice"),
        ("2 1 50.5", "2.5 1 50.5", 6, "whole number"),
        ("2 1 50.5", "2 5 50.5", 6, "bus type is 5"),
        ("50.5", "NaN", 6, "the load is nan"),
        ("50.5", "1e999", 6, "the load is inf"),
        ("50.5 ", "", 6, "12 columns, while others have 13"),
        ("50.5", "50,5", 6, "decimal comma"),
        ("2 0 0 30", "8 0 0 30", 11, "bus 8, which is not among"),
        ("80 10", "8 10", 11, "between Pmin 10 and Pmax 8"),
        ("80 10", "NaN 10", 11, "Pmax is NaN"),
        ("2 3 0.01", "2 2 0.01", 15, "joins bus 2 to itself"),
        ("0.01 0.2", "0.01 Inf", 15, "the reactance is inf"),
        ("0 60", "0 -60", 14, "the rating is -60"),
        ("60 0 0 0", "60 0 0 -1", 14, "the tap ratio is -1"),
        ("1 -360 360", "-1 -360 360", 14, "the status is -1"),
        ("-360 360", "30 -30", 14, "wrong order"),
        ("mpc.gencost", "mpc.gencosts", 18, "Did you mean 'gencost'?"),
        ("mpc.baseMVA", "mpc.basemva", 3, "Did you mean 'baseMVA'?"),
    ],
)
def test_bad_value(read_m, old, new, line, cause):
    read_m.refuses(changed(M_FILE, old, new), line, cause)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("mpc.gen = [];", "at least one unit"),
        ("mpc.bus = mpc.bus(:, 1:12);", "at least 13 columns"),
        ("mpc.branch = mpc.branch(:, 1:12);", "one angle limit of two"),
        ("mpc.A = [1 0];", "user-defined constraints"),
        ("mpc.if.map = [1 2];", "interface limits"),
        ("mpc.busdc = [1 2];", "meshed DC grid"),
        ("mpc.load3p = [1 2];", "three-phase"),
        (DC_LINE.replace("0.02", "2"), "the loss rate is 2"),
        ("mpc.gencost = [2 0 0 1 0];", "1 rows for 2 units"),
    ],
)
def test_bad_table(read_m, statement, cause):
    read_m.refuses(M_FILE + statement, NEXT_LINE, cause)


def test_a_version_is_needed_only_where_it_changes_the_meaning(read_m):
    text = changed(M_FILE, "mpc.version = '2';", "")
    assert_same(read_m(text), read_m(M_FILE))
    read_m.refuses(changed(text, "-360 360", "-30 30"), 14, "states no version")


def test_a_fault_names_the_statement_that_changed_its_row(read_m):
    with pytest.raises(InputError, match=rf"line 11 \(changed on line {NEXT_LINE}\): gen row 2: no output"):
        read_m(M_FILE + "mpc.gen(2, 9) = 5;\nmpc.gen(1, 9) = 5;")


def test_a_bus_of_type_0_is_in_service(read_m):
    with pytest.warns(UserWarning, match="line 6: bus row 2: the bus type is 0. It is read as 1"):
        assert read_m(M_FILE.replace("2 1 50.5", "2 0 50.5")).buses.in_service.all()


def test_dc_line(edited):
    """Its negative limit holds at the to end: 0.98 pmin - 0.5 = -20."""
    columns = {name: value.item() for name, value in vars(edited(DC_LINE).dc_lines).items() if value}
    assert columns == {
        "from_bus": 2, "in_service": True,
        "pmin": -19.5 / 0.98, "pmax": 40, "fixed_loss": 0.5, "loss_rate": 0.02,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("statements", "island", "reference"),
    [
        ("mpc.bus(:, BUS_TYPE) = PQ;", [0, 0, 0], [0]),
        ("mpc.bus(2, BUS_TYPE) = NONE;", [0, -1, 0], [0]),
        ("mpc.branch(2:3, BR_STATUS) = 0;", [0, 0, 1], [0, 2]),
        ("mpc.branch([1 3], BR_STATUS) = 0; mpc.bus(3, BUS_TYPE) = REF;", [0, 1, 1], [0, 2]),
    ],
)
def test_islands(edited, statements, island, reference):
    assert [array.tolist() for array in find_islands(edited(statements))] == [island, reference]


def test_two_references_in_one_island_are_refused(edited):
    with pytest.raises(InputError, match="three: bus 1 and bus 3 are both reference buses"):
        find_islands(edited("mpc.bus(3, BUS_TYPE) = REF;"))
