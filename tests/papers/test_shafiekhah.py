"""Shafie-khah, Siano and Catalao, on a short form of configs/shafiekhah.toml: the printed rates alone."""

import re
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import tables_of

CONFIG = Path(__file__).parents[2] / "configs" / "shafiekhah.toml"
PAPER = tables_of("shafiekhah")
LEVELS = [0, 300, 900]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder, text = tmp_path_factory.mktemp("regulator"), CONFIG.read_text()
    for key, value in (("extra_commitment", LEVELS), ("budget", 0)):
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    (folder / "short.toml").write_text(text)
    return em.run_study(folder / "short.toml", folder / "out", workers=1).tables


def rows_of(table, program, origin="scenario"):
    return [row for row in table if (row["program"], row["origin"]) == (program, origin)]


def points_of(rows):
    return np.array([(row["operation_cost"], row["swali"]) for row in rows])


@pytest.mark.parametrize("name", PAPER["reference"]["programs"])
def test_cost_and_swali_against_a_separate_model(tables, name):
    source = {"base": ("none",), "IC_as_table2": ("IC", "listed")}.get(name, (name,))
    cost, swali = points_of(rows_of(tables["candidates"], *source)).T
    at, tolerance = map(PAPER["market"]["extra_commitment_mw"].index, LEVELS), PAPER["reference"]["tolerance"]
    expected = np.array(PAPER["reference"]["programs"][name]["front_cost_swali"])[list(at)]
    assert cost == pytest.approx(expected[:, 0], rel=tolerance["operation_rel"])
    assert swali == pytest.approx(expected[:, 1], abs=tolerance["swali"])


def test_the_order_of_fuel_costs(tables):
    order = ["none", "RTP", "EDRP", "CPP", "TOU", "TOU+EDRP", "TOU+IC"]
    fuel = np.array([rows_of(tables["candidates"], program)[0]["fuel"] for program in order])
    table = PAPER["published"]["table_2"]
    printed = np.array([table["fuel"][table["columns"].index(name)] for name in ["base", *order[1:]]])
    assert (np.diff(fuel) < 0).all() and (np.diff(printed) < 0).all()
    assert fuel / fuel[0] == pytest.approx(printed / printed[0], abs=0.03)


def test_the_order_of_the_fronts(tables):
    """Every program but RTP beats each point of the base front, and TOU+IC reaches the lowest SWALI."""
    programs = tables["results"]["program"]
    base, *fronts = (points_of(row for row in tables["front"] if row["program"] == each) for each in programs)
    beats = [all((front < point).all(axis=1).any() for point in base) for front in fronts]
    assert [program for program, wins in zip(programs[1:], beats) if not wins] == ["RTP"]
    assert min(tables["front"], key=lambda row: row["swali"])["program"] == "TOU+IC"
