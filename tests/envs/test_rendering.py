import copy

import numpy as np
import pytest
from pettingzoo.test import render_test

import elecmarket_env as em
from elecmarket_env.plots.layout import place_buses
from elecmarket_env.plots.offer_stack import offer_slices
from tests.support.grids import make_case, random_tables


@pytest.fixture(autouse=True)
def no_window():
    import matplotlib

    matplotlib.use("Agg")


def test_pettingzoos_render_test():
    render_test(lambda render_mode: em.env(render_mode=render_mode, max_cycles=2))


def test_text():
    env = em.parallel_env("pjm5-congested", render_mode="ansi")
    env.reset()
    info = env.step(dict.fromkeys(env.agents, 5))[4]["genco_4"]
    lines = env.render().splitlines()
    assert lines[0].startswith("pjm5-congested, round 1") and lines[-1] == "congested: branch 1 (1-2)"
    assert lines[-2].split() == [
        "genco_4",
        f"{info['dispatch']:.1f}",
        f"{info['price']:.2f}",
        f"{info['profit']:,.0f}",
        "50%",
    ]


def test_the_image_marks_congestion_only_when_there_is_some():
    def red_pixels(name):
        env = em.parallel_env(name, render_mode="rgb_array")
        env.reset()
        image = env.render()
        np.testing.assert_array_equal(copy.deepcopy(env).render(), image)
        return (image[:, :560] == (0xD7, 0x26, 0x3D)).all(axis=2).sum()

    assert red_pixels("pjm5") == 0 and red_pixels("pjm5-congested") > 300


def test_the_offer_stack_by_hand():
    env = em.batched_env(make_case({1: 70}, units=[(1, 40, 10), (1, 50, 15), (1, 30, 50)]))
    env.reset()
    env.step([[10, 0, 0]])
    stack = offer_slices(env.episodes.round.job.offers, env.outcome().clearing.dispatch[0])
    np.testing.assert_allclose(stack, [[1, 0, 0, 2], [50, 20, 20, 30], [15, 20, 20, 50], [1, 1, 0, 0]])


def test_buses_of_odd_grids_get_places_of_their_own():
    for seed in range(30):
        position = place_buses(em.load_case(random_tables(seed, True)))
        gaps = np.linalg.norm(position[:, None] - position, axis=2) + np.eye(len(position))
        assert gaps.min() > 0.2


def test_bad_modes():
    with pytest.raises(em.InputError, match="Did you mean 'rgb_array'"):
        em.parallel_env(render_mode="rgbarray")
    with pytest.raises(em.ResetNeeded):
        em.parallel_env(render_mode="ansi").render()
    with pytest.warns(UserWarning, match="render_mode"):
        assert em.parallel_env().render() is None
