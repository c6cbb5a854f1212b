"""PSS/E files, against the same grid written out by hand."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em

pytest.importorskip("powerio")

RAW = """0, 100.0, 33, 0, 1, 50.0
A grid with one of each element

10,'NORTH',220.0,3,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
20,'SOUTH',220.0,2,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
30,'TOWN',110.0,1,1,1,1,1.0,0.0,1.05,0.95,1.1,0.9
0 / END OF BUS DATA
30,'1',1,1,1,100.0,20.0,10.0,0,0,0,1,1
30,'2',0,1,1,500.0,0.0,0,0,0,0,1,1
20,'1',1,1,1,40.0,5.0,0,0,0,0,1,1
0 / END OF LOAD DATA
30,'1',1,0.0,15.0
20,'1',0,9.0,99.0
0 / END OF FIXED SHUNT DATA
10,'1',0,0,90,-90,1.0,0,100,0,1,0,0,1,1,100,300,0,1,1.0
20,'1',0,0,90,-90,1.0,0,100,0,1,0,0,1,1,100,200,5,1,1.0
20,'2',0,0,90,-90,1.0,0,100,0,1,0,0,1,0,100,200,0,1,1.0
0 / END OF GENERATOR DATA
10,20,'1',0.01,0.1,0.04,35,0,0,0.0,0.03,0,0,1,1,0,1,1.0
0 / END OF BRANCH DATA
20,30,0,'1',1,2,1,0,0,2,'TWO',1,1,1.0
0.002,0.1,50
1.02,0,0,80,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.0,0
10,20,30,'1',1,1,1,0,0,2,'THREE',1,1,1.0
0.004,0.3,100,0.004,0.5,100,0.004,0.4,100,1.0,0.0
1.0,0,0,120,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.0,0,0,0,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
0.98,0,0,0,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
0 / END OF TRANSFORMER DATA
0 / END OF AREA DATA
0 / END OF TWO-TERMINAL DC DATA
0 / END OF VOLTAGE SOURCE CONVERTER DATA
Q
"""
STAR = {"resistance": 0.002, "to_bus": 31}
TWIN = {
    "buses": [
        {"number": 10, "reference": True, "reactive_shunt": 3, "vmin": 0.9, "vmax": 1.1},
        {"number": 20, "load": 40, "reactive_load": 5, "vmin": 0.9, "vmax": 1.1},
        {"number": 30, "load": 110, "reactive_load": 20, "reactive_shunt": 15, "vmin": 0.95, "vmax": 1.05},
        {"number": 31, "vmin": 0.5, "vmax": 1.5},
    ],
    "branches": [
        {"from_bus": 10, "to_bus": 20, "resistance": 0.01, "reactance": 0.1, "charging": 0.04, "limit": 35},
        {"from_bus": 20, "to_bus": 30, "resistance": 0.004, "reactance": 0.2, "tap": 1.02, "limit": 80},
        STAR | {"from_bus": 10, "reactance": 0.1, "limit": 120},
        STAR | {"from_bus": 20, "reactance": 0.2},
        STAR | {"from_bus": 30, "reactance": 0.3, "tap": 0.98},
    ],
    "units": [
        {"bus": 10, "pmax": 300, "intercept": 10, "qmin": -90, "qmax": 90},
        {"bus": 20, "pmin": 5, "pmax": 200, "intercept": 30, "qmin": -90, "qmax": 90},
    ],
}


@pytest.fixture
def raw(tmp_path):
    def write(text=RAW):
        (tmp_path / "grid.raw").write_text(text)
        return tmp_path / "grid.raw"

    return write


@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_it_clears_as_its_twin(raw, flow):
    ours, twin = em.Market(raw(), flow).clear(intercept=[10, 30, 1]), em.Market(TWIN, flow).clear()
    assert ours.status == em.Status.OPTIMAL and np.ptp(twin.lmp) > 15 and not twin.shed.any()
    for name in ("lmp", "flow", "voltage"):
        assert_allclose(getattr(ours, name), getattr(twin, name), atol=1e-4)


def test_sections_go_by_their_order_whatever_their_comments(raw):
    switched_shunt = "0\n" * 7 + "20,1,0,1,1.05,0.95,0,100,'',7,1,20\n0\nQ"
    buses = em.load_case(raw(re.sub(" / END.*", "", RAW).replace("Q", switched_shunt))).buses
    assert_allclose([buses.load, buses.reactive_shunt], [[0, 40, 110, 0], [3, 7, 15, 0]])


def test_a_dc_line_carries_up_to_its_schedule(raw):
    """20 MW at about 100 kV are 0.2 kA, which lose 0.2 MW in 5 ohms."""
    converter = "2,90,18,0.01,0.5,220,0.1,1,1,1,0.006,0,0,0,1,0"
    line = f"'L',1,5.0,20.0,100.0,0,0,0,I,0,20,1\n10,{converter}\n30,{converter}\n"
    case = em.load_case(raw(RAW.replace("0 / END OF TWO", f"{line}0 / END OF TWO")))
    cleared = em.Market(case).clear(intercept=[10, 30, 1])
    assert [*cleared.dc_line_flow, cleared.dispatch.sum()] == pytest.approx([20, 150.2], abs=0.01)


def test_with_a_table_of_costs(raw, tmp_path, elecmarket):
    assert "unit_table" in elecmarket("train", raw()).err
    (tmp_path / "units.csv").write_text("bus,intercept\n20,30\n20,1\n10,10\n")
    assert_allclose(em.Game(raw(), unit_table="units.csv").at_cost.lmp, em.Market(TWIN).clear().lmp)
    assert elecmarket("clear", raw(), "--set", "unit_table=units.csv").status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RAW[: RAW.index("20,30,0")], "Is it complete"),
        (RAW[: RAW.index("0 / END OF BRANCH")], "Is it complete"),
        (RAW.replace("40.0,5.0", "forty,5.0"), "forty"),
        (RAW.replace("20,'1',1,1,1,40", "99,'1',1,1,1,40"), "99"),
        (
            RAW.replace("0 / END OF VOLT", "'V',1,0.7,1,1\n10,1,1,300,1\n30,2,1,-20,1\n0 / END OF VOLT"),
            "VSC DC LINE",
        ),
        (RAW.replace("100.0, 33", "100.0, 34"), "line 7 does not say which section begins"),
        (RAW.replace("100.0, 33", "100.0, 30"), "version 31 or later"),
        ("hello", "not a PSS/E"),
    ],
)
def test_faults(raw, text, message):
    with pytest.raises(em.InputError, match=rf"grid\.raw: .*{message}"):
        em.load_case(raw(text))
