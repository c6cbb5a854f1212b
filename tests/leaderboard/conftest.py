from dataclasses import replace

import pytest

from elecmarket_env.leaderboard.suite import QUICK


@pytest.fixture(scope="session")
def small_suite():
    """Two best-reply tasks and one of self-play, on a budget of moments."""
    names = ("congestion", "buyer", "oligopoly")
    tasks = tuple(task for task in QUICK.tasks if task.name in names)
    return replace(QUICK, tasks=tasks, seeds=(0, 1, 2), rounds=120, evaluation_rounds=48, search_draws=4)
