import shutil

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.grid.sources import BUNDLED, bundled_names
from tests.support.grids import make_case


def write(folder, text):
    path = folder / "mine.toml"
    path.write_text(text)
    return path


@pytest.mark.parametrize("name", [name for name in bundled_names() if name != "rts-gmlc"])
def test_a_copy_of_a_bundled_scenario_is_a_users_file(name, tmp_path):
    shutil.copytree(BUNDLED, tmp_path / "copy")
    own, bundled = em.Game(tmp_path / "copy" / f"{name}.toml"), em.Game(name)
    assert own.scenario.settings == bundled.scenario.settings and bundled.scenario.settings.source
    np.testing.assert_array_equal(own.at_cost.lmp, bundled.at_cost.lmp)
    assert not bundled.at_cost.shed.any()


def test_keywords_override_the_file(tmp_path):
    path = write(
        tmp_path, 'format = 1\ncase = "pjm5"\nmax_cycles = 7\nline_limits = {1 = 200}\nhistory = 2\n'
    )
    scenario = em.load_scenario(em.load_scenario(path, max_cycles=9), load_scale=1)
    assert (scenario.name, scenario.settings.max_cycles, scenario.settings.history) == ("mine", 9, 2)
    np.testing.assert_allclose(em.Game(scenario).at_cost.lmp, em.Game("pjm5-congested").at_cost.lmp)


def test_a_bare_case_gets_its_largest_units_as_agents():
    units = [(1, size, 10) for size in range(1, 301)] + [(1, 1000, 0), (1, 900, 5, 0, 900)]
    scenario = em.load_scenario(make_case({1: 5000}, units=units))
    assert list(scenario.owners.values()) == [[row] for row in range(280, 300)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_cycle = 5", r"mine.toml, line 3: unknown setting 'max_cycle'. Did you mean 'max_cycles'\?"),
        ('pricing = "uniforn"', "line 3: pricing cannot be 'uniforn'. Did you mean 'uniform'"),
        ('load_sd = "0.1"', "line 3: load_sd should be a valid number"),
        ("load_sd = nan", "line 3: load_sd"),
        ("num_actions = 1", "line 3: num_actions should be greater than or equal to 2"),
        ("owners = [[1], [9]]", "line 3: owners: there is no unit 9"),
        ("owners = [[1, 2], [2]]", "unit 2 at bus 1 is listed twice"),
        ('strategic = ["genco_9"]', "nobody is called 'genco_9'"),
        ('strategic = "seller"', "Did you mean 'sellers'"),
        ("line_limits = {7 = 100}", "there is no branch '7'"),
        ("demand_curves = [{bus = 2, intercep = 4}]", "Did you mean 'intercept'"),
        ("max_cycles = ", "not valid TOML.*line 3"),
        (".".join("a" * 20_000) + " = 1", "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_line(line, message, tmp_path):
    with pytest.raises(em.InputError, match=message):
        em.load_scenario(write(tmp_path, f'format = 1\ncase = "pjm5"\n{line}\n'))


@pytest.mark.parametrize(
    ("first", "message"),
    [("", "version is missing"), ("format = 2", "upgrade"), ('format = "1"', "without quotes")],
)
def test_the_format_version_is_checked(first, message, tmp_path):
    with pytest.raises(em.InputError, match=message):
        em.load_scenario(write(tmp_path, f'{first}\ncase = "pjm5"\n'))


def test_a_mistyped_name_suggests_the_nearest():
    with pytest.raises(em.InputError, match="Did you mean 'pjm5-congested'"):
        em.parallel_env("pjm5_congested")
    with pytest.raises(em.InputError, match="Did you mean 'max_cycles'"):
        em.parallel_env(maxcycles=3)
