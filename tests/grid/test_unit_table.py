"""Costs and owners from a CSV table."""

import pytest

import elecmarket_env as em

GRID = {
    "buses": [{"number": 7, "load": 150}],
    "units": [{"bus": 7, "pmax": 100, "intercept": 99, "slope": 1, "fixed_cost": 5}] * 3,
}
TABLE = "Unit;Intercept;Slope;Owner;Emission rate;pmax\n3;10,5;;Acme;1;\n1;20;0,1;Volt;;\n2;;;Acme;0,5;40\n"


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE):
        (tmp_path / "units.csv").write_text(text)
        return tmp_path / "units.csv"

    return write


def test_columns_that_the_market_ignores_are_named(table, recwarn):
    path = table("unit,startup_cost,ramp_up,min_up\n1,500,20,")
    assert em.load_scenario(GRID, unit_table=path, market="day_ahead").case.units.startup_cost[0] == 500
    assert not recwarn
    with pytest.warns(UserWarning, match="startup_cost, ramp_up can only count in a market whose round"):
        em.load_scenario(GRID, unit_table=path)


def test_by_hand(table):
    """Unit 3 runs full at 10.5 + 2, and unit 1 sets the price at 20 + 5. Unit 2 keeps its cost."""
    game = em.Game(GRID, unit_table=table(), carbon_price=2)
    outcome = game.play()
    assert game.scenario.owners == {"genco_0": [2, 1], "genco_1": [0]}
    assert [outcome.mean_lmp, *outcome.profit] == pytest.approx([25, 1250 - 5, 125])
    assert em.Game(game, load_scale=1.1).scenario.case.units.pmax.tolist() == [100, 40, 100]


def test_in_a_scenario_and_a_study(table, tmp_path):
    table("unit,intercept,owner\n5,5,A\n")
    (tmp_path / "mine.toml").write_text('format = 1\ncase = "pjm5"\nunit_table = "units.csv"')
    scenario = em.load_scenario(tmp_path / "mine.toml")
    assert scenario.case.units.intercept[4] == 5 and scenario.owners == {"genco_0": [4]}
    (tmp_path / "study.toml").write_text(
        'format = 1\ntask = "analyze"\nsettings = {unit_table = "units.csv"}'
    )
    assert em.run_study(tmp_path / "study.toml", tmp_path / "out", workers=1).results["mean_lmp"] == [
        pytest.approx(em.Game(scenario).play().mean_lmp)
    ]
    (tmp_path / "mine.toml").write_text('format = 1\ncase = "pjm5"\nunit_table = "units.csv"\nowners = [[1]]')
    with pytest.raises(em.InputError, match="line 3: both unit_table and the scenario give owners"):
        em.load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,cost\n1,5", "unknown column 'cost'"),
        ("unit,intercept\n0,5", "line 2: .* is no unit"),
        ("unit,intercept\n1,5\n1,6", "line 3: .* is listed twice"),
        ("unit,bus,intercept\n1,8,5", "line 2: .* is not the bus of this unit"),
        ("bus,intercept\n7,5", r"has 1 row\(s\) here and 3 unit\(s\)"),
        ("unit,owner\n1,North\n2,NORTH.", "line 3: the owner 'NORTH.' is nearly 'North'"),
        ("unit,intercept\n", "no rows"),
        ("unit,slope\n1,-5", "must not be negative"),
        ("unit,pmin\n1,0\n2,500", "line 3: no output lies between"),
        ("unit,intercept\n1,cheap", "line 2: 'cheap'"),
        ("name,intercept\na,5", "no header with the column 'unit' or 'bus'"),
    ],
)
def test_faults(table, text, message):
    with pytest.raises(em.InputError, match=message):
        em.load_scenario(GRID, unit_table=table(text))
