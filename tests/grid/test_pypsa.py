"""PyPSA networks, against PyPSA's own `optimize`."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em

pypsa = pytest.importorskip("pypsa")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore:Coordinate mismatch"
)
LOAD = np.array([90, 160, 240, 130])


def ring():
    """Two voltage levels in one loop, a DC loop behind a lossy link, and wind that varies."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-01", periods=4, freq="h"))
    n.add("Bus", ["north", "south"], v_nom=380)
    n.add("Bus", ["east", "west"], v_nom=110)
    n.add("Bus", ["sea 1", "sea 2"], v_nom=320, carrier="DC")
    n.add("Line", "high", bus0="north", bus1="south", x=30, r=3, s_nom=200, s_max_pu=0.5)
    n.add("Line", "low", bus0="east", bus1="west", type="243-AL1/39-ST1A 110.0", length=12, s_nom=90)
    n.add("Line", "spare", bus0="north", bus1="south", x=1, s_nom=500, active=False)
    n.add("Line", ["cable 1", "cable 2"], bus0="sea 1", bus1="sea 2", r=[1, 3], x=[5, 1], s_nom=[18, 50])
    n.add("Transformer", "t1", bus0="north", bus1="east", x=0.1, s_nom=150, tap_ratio=1.05)
    n.add("Transformer", "t2", bus0="south", bus1="west", type="160 MVA 380/110 kV")
    n.add("Link", "shore", bus0="sea 2", bus1="west", p_nom=60, efficiency=0.95, marginal_cost=1.5)
    n.add("Link", "back", bus0="south", bus1="north", p_nom=20, p_min_pu=-0.5)
    n.add("Load", "city", bus="south", p_set=LOAD)
    n.add("Load", ["mill", "mine", "shut"], bus="west", p_set=[25, 15, 99], active=[True, True, False])
    n.add("Generator", "coal", bus="north", p_nom=300, p_min_pu=0.1, marginal_cost=20)
    n.add("Generator", "gas", bus="south", p_nom=200, marginal_cost=50)
    n.add("Generator", "wind", bus="sea 1", p_nom=80, p_max_pu=[0.9, 0.1, 0.5, 0.2], marginal_cost=2)
    n.add("Generator", "old", bus="south", p_nom=500, marginal_cost=1, active=False)
    return n


def optimized(n):
    """Takes out what is inactive, on which PyPSA fails beside quadratic costs."""
    n.remove("Generator", "old")
    n.remove("Line", "spare")
    assert n.optimize(log_to_console=False)[0] == "ok"
    return n.buses_t.marginal_price[n.buses.index].to_numpy(), n.generators_t.p.iloc[:, :3].to_numpy()


def test_lines_transformers_links_and_series():
    n = ring()
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.02
    n.generators_t.p_min_pu["gas"] = [0.05, 0, 0, 0.1]
    before = n.lines.copy()
    ours = em.Game(n).play_profile().clearing
    assert n.lines.equals(before)
    lmp, dispatch = optimized(n)
    assert np.ptp(lmp[2, :4]) > 20
    assert_allclose(ours.lmp, lmp, atol=1e-3)
    assert_allclose(ours.dispatch[:, :3], dispatch, atol=1e-3)
    congested = np.ptp(lmp[:, :2], axis=1) > 1  # at equal prices, the link without losses may carry anything
    assert_allclose(ours.dc_line_flow[congested], n.links_t.p0[congested], atol=1e-3)
    assert_allclose(ours.flow[congested, 5:], n.transformers_t.p0[congested], atol=1e-3)


@pytest.mark.parametrize("initial", [0, 25])
def test_storage_and_ramps(initial):
    n = ring()
    n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = 0.15, 0.2
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.02  # so that one schedule is the cheapest
    efficiency = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "state_of_charge_initial": initial}
    n.add("StorageUnit", "cell", bus="south", p_nom=20, max_hours=2, marginal_cost=1, **efficiency)
    lmp, dispatch = optimized(n)
    ours = em.clear_day(n).schedule
    assert n.storage_units_t.p.to_numpy().max() > 5
    assert_allclose(ours.lmp, lmp, atol=1e-3)
    assert_allclose(ours.dispatch[:, :3], dispatch, atol=1e-3)
    assert_allclose(ours.dispatch[:, 3], n.storage_units_t.p["cell"], atol=1e-3)


def test_commitment():
    n = ring()
    n.loads_t.p_set["city"] = [60, 90, 240, 70]
    data = {"p_min_pu": 0.2, "start_up_cost": 300, "stand_by_cost": 40, "min_up_time": 3, "up_time_before": 0}
    for key, value in (
        data | {"committable": True, "down_time_before": 5, "ramp_limit_start_up": 0.25}
    ).items():
        n.generators.loc["gas", key] = value
    dispatch = optimized(n)[1]
    ours = em.clear_day(n, mip_gap=0).schedule
    assert_allclose(ours.dispatch[:, :3], dispatch, atol=1e-3)
    assert ours.cost == pytest.approx(n.objective) and not ours.on[:, 1].all()


def test_saved_networks(tmp_path, elecmarket):
    n = ring()
    n.export_to_netcdf(tmp_path / "ring.nc")
    n.export_to_csv_folder(tmp_path / "ring")
    (tmp_path / "mine.toml").write_text('format = 1\ncase = "ring.nc"\nmax_markup = 1')
    expected = em.Game(n).play_profile().clearing.lmp
    for name in ("ring.nc", "ring", "mine.toml"):
        assert_allclose(em.Game(name).play_profile().clearing.lmp, expected)
    assert "starting 2030-03-01 00:00" in "".join(
        vars(elecmarket("clear", "ring.nc")).get(key) for key in ("out", "err")
    )
    with pytest.warns(UserWarning, match="without the PyPSA network's profile"):
        assert em.load_case("ring.nc").buses.load.sum() == LOAD.mean() + 40
    (tmp_path / "cut.nc").write_bytes((tmp_path / "ring.nc").read_bytes()[:500])
    with pytest.raises(em.InputError, match=r"cut.nc: PyPSA cannot read it"):
        em.load_scenario("cut.nc")


def test_what_is_not_modelled_is_refused_by_name():
    changes = {
        "Generator 'new': p_nom_extendable": ("Generator", {"bus": "east", "p_nom_extendable": True}),
        "Generator 'new': its marginal_cost varies": ("Generator", {"bus": "east", "marginal_cost": LOAD}),
        "Generator 'new': it sets e_sum_max": ("Generator", {"bus": "east", "e_sum_max": 5}),
        "Generator 'new': it sets sign": ("Generator", {"bus": "east", "sign": -1}),
        "StorageUnit 'new': it sets inflow": ("StorageUnit", {"bus": "east", "inflow": LOAD}),
        "Store 'new'": ("Store", {"bus": "east"}),
        "GlobalConstraint 'new'": ("GlobalConstraint", {"constant": 5}),
        "Link 'new': it has a bus2": ("Link", {"bus0": "east", "bus1": "west", "bus2": "north"}),
        "Line 'new': its s_nom": ("Line", {"bus0": "east", "bus1": "west", "x": 1}),
        "Load 'new': its bus is not": ("Load", {"bus": "nowhere"}),
    }
    n = ring()
    for message, (kind, values) in changes.items():
        n.add(kind, "new", **values)
        with pytest.raises(em.InputError, match=f"the PyPSA network: {message}"):
            em.load_scenario(n)
        n.remove(kind, "new")
    with warnings.catch_warnings(action="error"), pytest.raises(em.InputError, match="Clear it on DC"):
        em.Game(n, flow="ac")
    n.add("StorageUnit", "cell", bus="south", p_nom=20, cyclic_state_of_charge=True)
    with pytest.warns(UserWarning, match="'cell' is cyclic"):
        em.load_scenario(n)


def town():
    """Two days. The store is worth using, and the wind never reaches its 100 MW."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-01", periods=48, freq="h"))
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=np.tile([80, 170, 260], 16))
    n.add("Generator", "wind", bus="town", p_nom=100, p_max_pu=np.tile([0.2, 0.5], 24))
    n.add("Generator", ["coal", "gas", "oil"], bus="town", p_nom=100, marginal_cost=[10, 30, 90])
    n.add("StorageUnit", "cell", bus="town", p_nom=5, max_hours=4, state_of_charge_initial=10)
    return n


@pytest.mark.parametrize("market", ["spot", "zonal"])
def test_a_network_with_a_store_can_clear_period_by_period(market, tmp_path):
    town().export_to_netcdf(tmp_path / "town.nc")
    (tmp_path / "town.toml").write_text(f'format = 1\ncase = "town.nc"\nmarket = "{market}"')
    games = [em.Game(source, market=market) for source in (town(), em.load_scenario(town()))]
    for game in (*games, em.Game(tmp_path / "town.toml")):
        assert game.scenario.profile.day.tolist() == [0] * 24 + [1] * 24
        store = game.play_profile().clearing.dispatch[:, 4]
        assert_allclose(store[[0, 2, 3, 5]], [-5, 5, -5, 5])  # it buys at 10 $/MWh and sells at 90


def test_the_outturn_may_span_a_long_day_and_reach_the_installed_capacity():
    time = pd.date_range("2030-03-01", periods=96, freq="30min")
    outturn = {"time": time, "load": np.full(96, 150), "unit 1": np.full(96, 100)}
    day = em.Game(town(), market="two_settlement", real_time_profile=outturn).play().clearing
    assert_allclose(day.real_time_dispatch[:, 0], np.full(96, 100))
    assert_allclose(day.real_time_lmp, 10)


def test_a_network_has_no_n_1_limits_in_any_market():
    assert not em.load_scenario(ring(), market="two_settlement").settings.contingencies


def test_a_weighting_that_changes_the_cost_of_starts_is_refused():
    n = town()
    n.snapshot_weightings["objective"] = 52.0
    assert em.load_scenario(n).profile.period_hours == 1
    n.generators.loc["oil", ["committable", "start_up_cost"]] = True, 500
    with pytest.raises(em.InputError, match="`objective` and `stores` differ"):
        em.load_scenario(n)


def test_the_verdict_says_why_a_network_with_a_charged_store_has_no_nash_conv():
    training = em.train(town(), rounds=1, seeds=1, evaluation_rounds=1, max_cycles=1)
    assert "because days carry over" in training.summary()["verdict"]
