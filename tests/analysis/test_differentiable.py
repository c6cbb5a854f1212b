import sys

import numpy as np
import pytest
import torch

import elecmarket_env as em
from elecmarket_env.analysis import decompose, differentiable_clear
from tests.support.grids import random_tables


def passes_gradcheck(market, **arguments):
    def clear(*values):
        return differentiable_clear(market, **dict(zip(arguments, values)))

    inputs = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in arguments.values()]
    return torch.autograd.gradcheck(clear, inputs, eps=1e-6, atol=1e-4)


def test_gradcheck_with_batches_and_shared_arguments():
    market = em.Market("pjm5-congested")
    units, markups = market.case.units, np.random.default_rng(0).uniform(1, 2, (3, 5))
    shared = {
        "slope": units.slope,
        "pmin": np.full(5, 5.0),
        "pmax": units.pmax,
        "load": market.case.buses.load[None],
    }
    assert passes_gradcheck(market, intercept=units.intercept * markups, **shared)
    assert passes_gradcheck(market, slope=0.02)


def test_gradcheck_on_generated_grids():
    markets = [
        em.Market(random_tables(seed, False), value_of_lost_load=200, price_floor=-50) for seed in range(20)
    ]
    smooth = [market for market in markets if decompose(market).differentiable]
    assert len(smooth) > 10
    for market in smooth:
        assert passes_gradcheck(market, intercept=market.case.units.intercept, load=market.case.buses.load)


def test_gradient_ascent_finds_the_best_markup():
    from tests.support.games import BEST_MARKUP, leader_case

    market, markup = em.Market(leader_case()), torch.tensor(0.5, requires_grad=True)
    for _ in range(30):
        lmp, dispatch = differentiable_clear(market, intercept=10 + torch.tensor([10.0, 0]) * markup)
        markup.data += 1e-3 * torch.autograd.grad((lmp[0] - 10) * dispatch[0], markup)[0]
    assert markup.item() == pytest.approx(BEST_MARKUP, abs=1e-3) and lmp.dtype == torch.float32


def test_bad_input(monkeypatch):
    with pytest.raises(em.InputError, match="Did you mean 'load'"):
        differentiable_clear(em.Market("pjm5"), loads=torch.zeros(5))
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(em.InputError, match=r"pip install .*torch"):
        differentiable_clear(em.Market("pjm5"))
