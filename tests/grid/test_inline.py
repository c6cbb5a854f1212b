"""The [case] table of a scenario file."""

import pytest

from elecmarket_env.grid import inline
from elecmarket_env.grid.case import MAX_BUSES
from tests.grid.samples import AC_COLUMNS, M_FILE, TOML_FILE, assert_same, changed

BUYER = "[[case.buyers]]\nbus = 3\npmin = 5\npmax = 40\nintercept = 90\nslope = 0.5\n"


def test_it_equals_the_same_grid_in_a_matpower_file(read_m, read_toml):
    assert_same(read_toml(TOML_FILE), read_m(M_FILE), skip=AC_COLUMNS)


def test_optional_keys(read_toml):
    text = changed(TOML_FILE, "reactance = 0.2", "reactance = 0.2, tap = 0.9, shift = -3, in_service = false")
    case = read_toml(changed(changed(text, "[case]", "[case]\nbase_mva = 10"), "load = 100", "shunt = 2"))
    assert case.branches.in_service.tolist() == [True, False, True]
    assert (case.branches.tap[1], case.branches.shift[1]) == (0.9, -3)
    assert (case.base_mva, case.buses.shunt[2], case.buses.load[2]) == (10, 2, 0)


def test_a_buyer_follows_the_sellers_and_bids_less_as_it_buys_more(read_toml):
    units = read_toml(TOML_FILE + BUYER).units
    assert units.is_buyer.tolist() == [False, False, True]
    assert (units.bus[2], units.pmin[2], units.pmax[2]) == (2, -40, -5)
    assert units.intercept[2] + units.slope[2] * -40 == 70


def test_units_buyers_and_buses_can_be_out_of_service(read_toml):
    off = "in_service = false\n"
    assert read_toml(TOML_FILE + off + BUYER).units.in_service.tolist() == [True, False, True]
    assert read_toml(TOML_FILE + BUYER + off).units.in_service.tolist() == [True, True, False]
    case = read_toml(changed(TOML_FILE, "load = 100", "in_service = false"))
    assert case.buses.in_service.tolist() == [True, True, False]
    assert case.branches.in_service.tolist() == [True, False, False]


def test_scenario_settings_are_not_taken_for_stray_rows(read_toml):
    settings = "demand_curves = [{bus = 2, intercept = 35}]\nunits = [1, 2]\n[case]"
    assert_same(read_toml(changed(TOML_FILE, "[case]", settings)), read_toml(TOML_FILE))


def test_too_many_buses(read_toml):
    rows = "".join(f"{{number = {n}}}," for n in range(4, MAX_BUSES + 2))
    read_toml.refuses(changed(TOML_FILE, "buses = [", "buses = [" + rows), None, "it has 30,001 buses")


def test_a_slip_in_every_row_does_not_read_the_file_for_every_row(read_toml, monkeypatch):
    searches = []
    monkeypatch.setattr(inline, "locate_key", lambda path, key: searches.append(key) or str(path))
    read_toml.refuses(TOML_FILE.replace("number", "numbr"), None, "Did you mean 'number'?")
    assert searches == ["buses"]


def test_one_bus_needs_no_branches(read_toml):
    case = read_toml(
        "format = 1\n[case]\nbuses = [{number = 1}]\nunits = [{bus = 1, pmax = 5, intercept = 2}]"
    )
    assert (len(case.buses), len(case.branches), len(case.units)) == (1, 0, 1)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("number = 3", "number = 2", 6, "buses entry 3: bus number 2 is used twice"),
        ("to_bus = 3", "to_bus = 9", 10, "branches entry 2: it refers to bus 9"),
        ("\nbus = 2", "\nbus = 9", 19, "units entry 2: it refers to bus 9"),
        ("\nbus = 3", "\nbus = 9", 24, "buyers entry 1: it refers to bus 9"),
        ("limit = 60", "limt = 60", 8, "Did you mean 'limit'?"),
        ("limit = 60", "limit = 0", 8, "branches entry 1 limit should be greater than 0"),
        ("limit = 60", "limit = nan", 8, "branches entry 1 limit"),
        ("limit = 60", "in_service = 'no'", 8, "in_service should be a valid boolean"),
        (", reactance = 0.2", "", 8, "branches entry 2 reactance is missing"),
        ("50.5", "'50.5'", 3, "buses entry 2 load should be a valid number"),
        ("50.5", "nan", 3, "finite"),
        ("50.5", "9" * 400, 3, "buses entry 2 load"),
        ("number = 3", "number = 0x" + "f" * 5000, 3, "buses entry 3 number"),
        ("pmax = 80", "pmax = 8", None, "units entry 2: pmin 10 is above pmax 8"),
        ("slope = 0.02", "slope = -1", None, "units entry 1 slope"),
        ("[[case.buyers]]", "[[buyers]]", 24, "outside the [case] table"),
        ("[[case.units]]", "[[unit]]", 13, "Write it as case.units"),
        ("[[case.units]]", "[[Case.units]]", None, "Did you mean 'case'?"),
        ("[case]", "base_mva = 10\n[case]", 2, "outside the [case] table"),
        ("50.5", "50,5", None, "line 5"),
        ("format = 1", "", None, "format version is missing"),
        ("50.5", "[" * 2000, None, "nested too deeply"),
        ("[case]", "[case]\n" + "a." * 1500 + "a = 1", None, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusal(read_toml, old, new, line, cause):
    read_toml.refuses(changed(TOML_FILE + BUYER, old, new), line, cause)
