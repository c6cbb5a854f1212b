"""Each field that changes pandapower's optimal power flow, against `runopp` and `rundcopp`."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from pandapower.toolbox import replace_xward_by_internal_elements

import elecmarket_env as em
from elecmarket_env.analysis import derivatives
from tests.grid.test_other_tools import published

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

TIGHT = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL", "PDIPM_FEASTOL"), 1e-9)


def gen_voltage_limits(net):
    net.gen["min_vm_pu"], net.gen["max_vm_pu"] = [0.9, 1.08], [1.01, 1.1]


def capability_curve(net):
    points = {"p_mw": [0.0, 200], "q_min_mvar": [-50.0, -9], "q_max_mvar": [10.0, -5]}
    net["q_capability_curve_table"] = pd.DataFrame(points | {"id_q_capability_curve": 3})
    net.gen["id_q_capability_characteristic"] = pd.array([3, None], "Int64")
    net.gen["curve_style"] = "straightLineYValues"
    create_q_capability_characteristics_object(net)


def controllable_load(net):
    limits = {"min_p_mw": 0, "max_p_mw": 40, "min_q_mvar": 0, "max_q_mvar": 60}
    net.load["controllable"] = False
    pp.create_poly_cost(net, pp.create_load(net, 4, 10, controllable=True, **limits), "load", -50)


def fixed_sgen_past_its_limits(net):
    pp.create_sgen(net, 4, 60, 40, controllable=False, min_p_mw=0, max_p_mw=25, min_q_mvar=0, max_q_mvar=5)


def current_limit(net):
    net.line.loc[6, "max_loading_percent"] = 40


def line_conductance(net):
    net.line["g_us_per_km"] = 30.0


def asymmetric_impedance(net):
    to_end = {"rtf_pu": 0.03, "xtf_pu": 0.25, "gt_pu": 0.0, "bt_pu": 0.05}
    pp.create_impedance(net, 4, 7, 0.02, 0.2, 100, gf_pu=0.01, bf_pu=0.02, **to_end)


def iron_losses(net):
    bus = pp.create_bus(net, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_transformer_from_parameters(net, 4, bus, 100, 345, 110, 0.3, 12, 500, 0.9)
    net.trafo["leakage_resistance_ratio_hv"] = net.trafo["leakage_reactance_ratio_hv"] = 0.2
    pp.create_load(net, bus, 30, 10)


def star_point(net):
    mv, lv = (pp.create_bus(net, kv, min_vm_pu=0.8, max_vm_pu=1.3) for kv in (110, 20))
    ratings = 345, 110, 20, 100, 100, 100, 12, 12, 12, 0.3, 0.3, 0.3, 50, 0.1
    pp.create_transformer3w_from_parameters(net, 4, mv, lv, *ratings)
    pp.create_load(net, mv, 5, -60)


def open_line_end(net):
    pp.create_switch(net, net.line.to_bus[4], 4, "l", closed=False)


def reactive_costs(net):
    net.poly_cost["cq1_eur_per_mvar"], net.poly_cost["cq2_eur_per_mvar2"] = [1, 0, -2], [0.05, 0.1, 0.02]


def dc_line(net, p_mw=5, loss_percent=2, price=0.1):
    reactive = {"min_q_from_mvar": -3, "max_q_from_mvar": 2, "min_q_to_mvar": -4, "max_q_to_mvar": 9}
    line = pp.create_dcline(net, 7, 8, p_mw, loss_percent, 0, 1, 1, max_p_mw=30, **reactive)
    pp.create_poly_cost(net, line, "dcline", price)


def dc_line_backwards(net):
    dc_line(net, -5, 0, 3)


CHANGES = [
    gen_voltage_limits, capability_curve, controllable_load, fixed_sgen_past_its_limits, current_limit,
    line_conductance, asymmetric_impedance, iron_losses, star_point, open_line_end, reactive_costs, dc_line,
    dc_line_backwards,
]  # fmt: skip


def changed(change):
    net = published("case9")
    net.ext_grid["controllable"] = True
    change(net)
    return net


def assert_as_solved(out, net, price=2e-3):
    assert out.status == em.Status.OPTIMAL
    assert out.cost == pytest.approx(net.res_cost, rel=1e-6)
    assert_allclose(out.lmp[: len(net.bus)], net.res_bus.lam_p, atol=price)


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_as_in_pandapower(change, tmp_path):
    net = changed(change)
    pp.to_json(net, tmp_path / "net.json")
    ac, dc = (em.Market(net, flow).clear() for flow in ("ac", "dc"))
    assert_allclose(em.Market(tmp_path / "net.json", "ac").clear().lmp, ac.lmp, rtol=1e-6)
    pp.runopp(net, numba=False, **TIGHT)
    assert_as_solved(ac, net)
    assert_allclose(ac.voltage[: len(net.bus)], net.res_bus.vm_pu, atol=1e-3)
    assert_allclose(ac.reactive_dispatch[1:3], net.res_gen.q_mvar, atol=0.3)
    converters = [ac.dc_line_reactive_from, ac.dc_line_reactive_to][
        :: -1 if change is dc_line_backwards else 1
    ]
    assert_allclose(converters, -net.res_dcline[["q_from_mvar", "q_to_mvar"]].T, atol=0.3)
    if change is not reactive_costs:  # on which rundcopp fails
        pp.rundcopp(net)
        assert_as_solved(dc, net)


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_derivatives(change):
    market = em.Market(changed(change), "ac")
    intercept, found = market.case.units.intercept, derivatives(market)
    up, down = (market.clear(intercept=intercept + step * np.eye(len(intercept))) for step in (1e-2, -1e-2))
    assert found.differentiable
    assert_allclose(found.lmp_by_intercept, (up.lmp - down.lmp).T / 2e-2, atol=1e-3)
    assert_allclose(found.dispatch_by_intercept, (up.dispatch - down.dispatch).T / 2e-2, atol=5e-3)


def test_the_multiplier_of_a_current_limit_is_the_saving_per_mva_of_rating():
    net = changed(current_limit)
    market = em.Market(net, "ac")
    net.line.loc[6, "max_loading_percent"] += 1e-3
    wider = em.Market(net, "ac")
    saving = (market.clear().cost - wider.clear().cost) / (
        wider.case.branches.limit - market.case.branches.limit
    )[6]
    assert saving > 1 and abs(market.clear().line_multiplier[6]) == pytest.approx(saving, rel=1e-3)


@pytest.mark.parametrize("name", ["case9", "case118"])
def test_published_networks_on_ac(name):
    net = published(name)
    out = em.Market(net, "ac").clear()
    pp.runopp(net, numba=False)
    assert_as_solved(out, net, price=0.02)


def test_case300_is_a_power_flow_of_pandapowers():
    """`runopp` does not converge on it, and within its voltage limits some load must go."""
    net = published("case300")
    out = em.Market(net, "ac").clear()
    net.gen["p_mw"], net.gen["vm_pu"] = out.dispatch[1:], out.voltage[net.gen.bus]
    buses, short = em.load_case(net).buses, np.flatnonzero(out.shed)
    pp.create_sgens(
        net, short, out.shed[short], out.shed[short] * buses.reactive_load[short] / buses.load[short]
    )
    pp.runpp(net, numba=False)
    assert_allclose(out.voltage, net.res_bus.vm_pu, atol=1e-7)
    assert out.dispatch[0] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-4)


def test_a_standard_transformer():
    """Its shift of 150 degrees changes no price, but `runopp` converges only without it."""
    net = pp.create_empty_network()
    high, low = (pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1) for kv in (110, 20))
    pp.create_poly_cost(net, pp.create_ext_grid(net, high), "ext_grid", 20)
    pp.create_transformer(net, high, low, "25 MVA 110/20 kV")
    pp.create_load(net, low, 15, 3)
    out = em.Market(net, "ac").clear()
    pp.runopp(net, calculate_voltage_angles=False, numba=False, **TIGHT)
    assert_as_solved(out, net)
    assert_allclose(out.line_loss, net.res_trafo.pl_mw, atol=1e-6)


def xward(net):
    pp.create_xward(net, 4, 5, 1, 1, 1, 5, 90, 1.02)


def curved_reactive_cost_of_a_load(net):
    controllable_load(net)
    net.poly_cost.loc[3, "cq2_eur_per_mvar2"] = 1


def reactive_cost_of_a_dc_line(net):
    dc_line(net)
    net.poly_cost.loc[3, "cq1_eur_per_mvar"] = 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (xward, "xward 0 is not modelled on AC"),
        (
            lambda net: pp.create_switch(net, 4, pp.create_bus(net, 345), "b"),
            "switch 0 joins two buses with no",
        ),
        (
            lambda net: pp.create_pwl_cost(net, 1, "gen", [[-9, 0, -1], [0, 9, 1]], "q", check=False),
            "gen 1: the cost of reactive power has a kink",
        ),
        (curved_reactive_cost_of_a_load, "for reactive power, load 3 has a curved cost"),
        (reactive_cost_of_a_dc_line, "for reactive power, dcline 0 has a cost"),
    ],
)
def test_refused_on_ac_alone(change, cause):
    case = em.load_case(changed(change))
    assert em.Market(case).clear().status == em.Status.OPTIMAL
    with pytest.raises(em.InputError, match=f'^the pandapower network: {cause}.*flow="dc"'):
        em.Market(case, "ac")


def test_the_advice_for_an_xward_works():
    net = changed(xward)
    replace_xward_by_internal_elements(net)
    assert em.Market(net, "ac").clear().status == em.Status.OPTIMAL


def test_older_layouts(tmp_path):
    net, path = published("case9"), tmp_path / "case9.json"
    saved = json.loads(pp.to_json(net))
    by_column = {"_object": net.bus.to_json(orient="columns"), "orient": "columns"}
    entries = saved["_object"]
    for document in (
        saved | {"_object": json.dumps(entries)},
        entries,
        entries | {"bus": entries["bus"] | by_column},
    ):
        path.write_text(json.dumps(document))
        assert_allclose(em.Market(path).clear().lmp, em.Market(net).clear().lmp)
    path.write_text(json.dumps(entries | {"sn_kva": 1000}))
    with pytest.raises(em.InputError, match="in kW"):
        em.load_case(path)
