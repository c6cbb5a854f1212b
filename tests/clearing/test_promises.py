"""What every clearing promises: exact, without memory, fair on ties, and with a price for scarcity."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.dc import solver, workspace
from elecmarket_env.clearing.job import new_job
from elecmarket_env.clearing.offers import offers_at_cost
from tests.support.grids import make_case, random_tables, round_bids, tables

NUMBERS = ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "dc_line_flow", "cost")


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-10, atol=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_no_memory(seed):
    case = em.load_case(random_tables(seed, round_numbers=True))
    bids, market = round_bids(case, seed, 60), em.Market(case)
    first = market.clear(**bids)
    order = np.random.default_rng(seed).permutation(60)
    others = [
        (market, order),
        (market, order[:7]),
        (em.Market(case, threads=3), order),
        (pickle.loads(pickle.dumps(market)), order),
        *((market, member) for member in order[:5]),
    ]
    for other, members in others:
        again = other.clear(**{name: value[members] for name, value in bids.items()})
        for name in (*NUMBERS, "status"):
            assert_array_equal(getattr(again, name), getattr(first, name)[members], err_msg=name)


@pytest.mark.parametrize("seed", range(150))
def test_neither_listing_order_nor_starting_point_picks_the_answer(seed):
    data, rng = random_tables(seed, round_numbers=True), np.random.default_rng(seed)
    case = em.load_case(data)
    buses, units, lines = (rng.permutation(len(data[name])) for name in ("bus", "gen", "branch"))
    shuffled = data | {
        "bus": data["bus"][buses],
        "branch": data["branch"][lines],
        "gen": data["gen"][units],
        "gencost": data["gencost"][units],
    }
    shuffled["bus"][:, 2] *= 0.5  # the search starts from the clearing at the case's own load
    bids = round_bids(case, seed, 50)
    out = em.Market(case).clear(**bids)
    other = em.Market(shuffled).clear(intercept=bids["intercept"][:, units], load=bids["load"][:, buses])
    assert_array_equal(other.status, out.status)
    assert em.Status.FAILED not in out.status
    assert_allclose(other.lmp, out.lmp[:, buses], rtol=1e-9, atol=1e-6)
    assert_allclose(other.dispatch, out.dispatch[:, units], rtol=0, atol=1e-6)
    assert_allclose(other.shed, out.shed[:, buses], rtol=0, atol=1e-6)


def test_a_reused_job_keeps_nothing_of_its_last_result():
    case = make_case({1: 0, 2: 500}, [(1, 2, 0.1, 60)], [(1, 200, 10), (2, 200, 25)])
    market, load = em.Market(case), np.array([[-300.0, 500.0]])
    job = new_job(case, offers_at_cost(case), load, 1, reused=True)
    market.engine.run(job)
    assert job.shed.any() and job.spill.any() and job.line_multiplier.any()
    load[0] = 0, 30
    market.engine.run(job)
    for name in NUMBERS:
        assert_array_equal(getattr(job, name), getattr(market.clear(load=load), name))


@pytest.mark.parametrize("sizes", list(itertools.permutations([50, 100, 250])))
def test_equal_flat_offers_share_by_size(sizes):
    case = make_case({1: 140}, units=[(1, 40, 5), *((1, size, 20) for size in sizes)])
    out = em.Market(case).clear()
    close(out.dispatch, [40, *np.divide(sizes, 4)])
    close(out.lmp, 20)


def test_a_tie_is_shared_as_far_as_the_lines_allow():
    market = em.Market(make_case({1: 0, 2: 0}, [(1, 2, 0.1, 30)], [(1, 100, 20), (2, 100, 20)]))
    out = market.clear(load=[[0, 40], [0, 100]])
    close(out.dispatch, [[20, 20], [30, 70]])
    close(out.lmp, 20)


def test_a_near_tie_is_no_tie():
    out = em.Market(make_case({1: 80}, units=[(1, 100, 20 + 1e-6), (1, 100, 20)])).clear()
    close(out.dispatch, [0, 80])


def test_an_offer_at_the_value_of_lost_load_runs_before_load_is_shed():
    out = em.Market(make_case({1: 80}, units=[(1, 50, 500)]), value_of_lost_load=500).clear()
    close([out.dispatch, out.shed, out.lmp], [[50], [30], [500]])


def test_identical_parallel_lines_share_their_multiplier():
    case = make_case({1: 0, 2: 100}, [(1, 2, 0.1, 30), (2, 1, 0.1, 30)], [(1, 200, 10), (2, 200, 25)])
    out = em.Market(case).clear()
    close([out.flow, out.line_multiplier], [[30, -30], [15, -15]])


@pytest.mark.parametrize("own_load", [0, 50, 150])
def test_load_on_a_block_edge_pays_the_next_block(own_load):
    market = em.Market(make_case({1: own_load}, units=[(1, 100, 10), (1, 100, 30)]), value_of_lost_load=900)
    out = market.clear(load=[[0], [100 - 1e-4], [100], [200]])
    close(out.lmp[:, 0], [10, 10, 30, 900])
    assert not out.shed.any()


@pytest.mark.parametrize("own_load", [10, 100])
def test_a_line_exactly_at_its_limit_is_priced_as_congested(own_load):
    case = make_case({1: 0, 2: own_load}, [(1, 2, 0.1, 60)], [(1, 200, 10), (2, 200, 25)])
    out = em.Market(case).clear(load=[[0, 60 - 1e-4], [0, 60]])
    close(out.lmp, [[10, 10], [10, 25]])
    close(out.line_multiplier, [[0], [15]])


def test_load_behind_a_full_line_is_shed():
    case = make_case({1: 0, 2: 100}, [(1, 2, 0.1, 60)], [(1, 200, 10)])
    out = em.Market(case, value_of_lost_load=1000).clear()
    close([out.shed, out.lmp], [[0, 40], [10, 1000]])
    close(out.cost, 600 + 40_000)


def test_a_shortage_is_shared_by_size_of_load():
    out = em.Market(make_case({1: 100, 2: 300}, [(1, 2, 0.1, 0)], [(1, 200, 10)])).clear()
    close(out.shed, [50, 150])


def test_forced_surplus_is_spilled_at_the_floor():
    out = em.Market(make_case({1: 30}, units=[(1, 100, 10, 0, 50)]), price_floor=-200).clear()
    close([out.spill, out.lmp, out.dispatch], [[20], [-200], [50]])
    close(out.cost, 500 + 4000)


def test_a_price_can_pass_the_value_of_lost_load_where_nothing_is_left_to_shed():
    """One MW at bus 3 takes the room on line 1-3 of two MW at bus 2."""
    lines = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 20)]
    out = em.Market(make_case({1: 0, 2: 100, 3: 0}, lines, [(1, 200, 10)]), value_of_lost_load=1000).clear()
    close([out.lmp, out.shed], [[10, 1000, 1990], [0, 40, 0]])


@pytest.mark.parametrize("threads", [1, 2])
def test_a_bad_member_spoils_no_other(threads):
    """An angle limit forces 20 MW from bus 1 to bus 2, and units without limits can trade forever."""
    data = tables({1: 0, 2: 50}, [(1, 2, 0.1, 0)], [(1, np.inf, 10), (1, 0, 5, 0, -np.inf)])
    data["branch"][0, 11] = np.degrees(0.02)
    out = em.Market(data, threads=threads).clear(
        load=[[0, 50], [0, 5], [0, 60], [0, 60], [0, 70]],
        intercept=[[10, 5], [10, 5], [11, 5], [10, 20], [12, 5]],
    )
    assert out.status.tolist() == [0, em.Status.INFEASIBLE, 0, em.Status.UNBOUNDED, 0]
    close(out.lmp[::2], [[10, 10], [11, 11], [12, 12]])
    close(out.flow[::2, 0], [50, 60, 70])
    for name in NUMBERS:
        assert np.isnan(getattr(out, name)[1::2]).all()


def fail_from_the_usual_start(monkeypatch, market, members, second_try_too=False):
    """Make the kernel give up on some members, as it would if they did not pass its check."""
    search_members, usual = solver.search_members, market.engine.solver.start
    market.engine.solver.has_quick_route = False

    def failing(w, start, job, first, stop):
        for member in range(first, stop):
            search_members(w, start, job, member, member + 1)
            if member in members and (second_try_too or start is usual):
                job.status[member], job.lmp[member] = em.Status.FAILED, -1
            if job.status[member]:
                return member
        return stop

    monkeypatch.setattr(solver, "search_members", failing)


@pytest.mark.parametrize("seed", range(20))
def test_the_safe_route_gives_the_same_answer(seed, monkeypatch):
    case = em.load_case(random_tables(seed, seed % 2))
    market, bids = em.Market(case), round_bids(case, seed, 5)
    expected = market.clear(**bids)
    fail_from_the_usual_start(monkeypatch, market, {1, 3})
    out = market.clear(**bids)
    assert out.safe_route[[1, 3]].all()
    assert_array_equal(out.status, expected.status)
    close(out.lmp, expected.lmp)
    close(out.dispatch, expected.dispatch)


def test_a_member_that_fails_both_routes_is_nan(monkeypatch):
    market = em.Market(make_case({1: 50}, units=[(1, 100, 10)]))
    fail_from_the_usual_start(monkeypatch, market, {0}, second_try_too=True)
    out = market.clear(load=[[10], [20]])
    assert out.status.tolist() == [em.Status.FAILED, em.Status.OPTIMAL]
    assert out.safe_route.tolist() == [True, False]
    assert_array_equal(out.lmp, [[np.nan], [10]])


def test_more_binding_lines_than_the_limit_fail_without_a_price(monkeypatch):
    monkeypatch.setattr(workspace, "MAX_WATCHED_LINES", 1)
    lines, units = [(1, 2, 0.1, 20), (1, 3, 0.1, 20)], [(1, 200, 10), (2, 200, 30), (3, 200, 40)]
    out = em.Market(make_case({1: 0, 2: 0, 3: 0}, lines, units)).clear(load=[[0, 50, 50], [0, 50, 5]])
    assert out.status.tolist() == [em.Status.FAILED, em.Status.OPTIMAL]
    assert out.safe_route.tolist() == [True, False]
    close(out.lmp, [[np.nan] * 3, [10, 30, 10]])


def test_the_safe_route_tells_infeasible_from_failed():
    case = em.load_case(random_tables(229, 1))
    out = em.Market(case).clear(**round_bids(case, 229, 200))
    assert np.flatnonzero(out.status).tolist() == np.flatnonzero(out.safe_route).tolist() == [28]
    assert out.status[28] == em.Status.INFEASIBLE
