import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env._core.tidy import TidyTable
from elecmarket_env.studies.anova import factorial_anova
from elecmarket_env.studies.runner import StudyRun
from tests.support.papers import tables_of

CONFIGS = Path(__file__).parents[2] / "configs"
SWEEP = """
agents = ["q_learning", {name = "fixed_markup", label = "=1+1 <b>$x^$", options = {markup = 0.5}, rounds = 0}]
seeds = 12
rounds = 50
anova = ["mean_price"]
settings = {load_sd = 0.05}
[sweep]
pricing = ["lmp", "pay_as_bid"]
grid = {free = {}, tight = {line_limits = {1 = 200}}}
"""


def write(folder, text):
    (folder / "study.toml").write_text(f"format = 1\n{text}")
    return folder / "study.toml"


def test_a_sweep_gives_what_train_gives(elecmarket, tmp_path):
    rows = json.loads(elecmarket("run", write(tmp_path, SWEEP), "--workers", 1, "--json").out)
    assert len(rows) == 2 * 4 * 12
    row = next(r for r in rows if (r["pricing"], r["grid"], r["seed"]) == ("pay_as_bid", "tight", 11))
    alone = em.train("pjm5-congested", rounds=50, seeds=[11], load_sd=0.05, pricing="pay_as_bid").summary()
    assert [row[key] for key in ("mean_price", "rmpi", "nash_conv")] == approx(
        [alone[key] for key in ("mean_price", "rmpi", "nash_conv")]
    )
    stored = list(csv.DictReader(Path("runs/study/results.csv").read_text().splitlines()))
    assert [float(each["rmpi"]) for each in stored] == [each["rmpi"] for each in rows]
    assert stored[-1]["agent"] == "'=1+1 <b>$x^$" and "<b>" not in Path("runs/study/report.html").read_text()
    curves = list(csv.DictReader(Path("runs/study/curves.csv").read_text().splitlines()))
    assert len(curves) == 4 * 12 * 50 and (curves[-1]["grid"], curves[-1]["round"]) == ("tight", "50")
    manifest = json.loads(Path("runs/study/run.json").read_text())
    assert manifest["format"] == 1 and manifest["request"]["jobs"][1]["seeds"] == [10, 11]


def test_only_missing_jobs_are_done_and_another_study_is_refused(tmp_path):
    study, out = write(tmp_path, "rounds = 20\nseeds = 2\nsweep = {load_scale = [1, 1.1]}"), tmp_path / "out"
    first = em.run_study(study, out, workers=1).results.rows
    kept = (out / "jobs/00000.json").stat().st_mtime_ns
    (out / "jobs/00001.json").write_text('{"resu')
    assert em.run_study(study, out, workers=1).results.rows == first
    assert (out / "jobs/00000.json").stat().st_mtime_ns == kept
    with pytest.raises(em.InputError, match="holds a different run"):
        em.run_study(write(tmp_path, "rounds = 21\nseeds = 2\nsweep = {load_scale = [1, 1.1]}"), out)


def test_a_failing_agent_costs_the_others_nothing(tmp_path):
    (tmp_path / "fragile.py").write_text(
        "class Fragile:\n    def __init__(self, seat): pass\n    def act(self, o, e): 1 / 0\n"
    )
    with pytest.raises(em.InputError, match=r"(?s)fragile:Fragile: ZeroDivisionError.*1 of 2 jobs failed"):
        em.run_study(
            write(tmp_path, 'agents = ["fragile:Fragile", "random"]\nrounds = 1'), tmp_path / "out", workers=1
        )
    assert [path.name for path in (tmp_path / "out/jobs").iterdir()] == ["00001.json"]


@pytest.mark.parametrize("config", sorted(path.name for path in CONFIGS.glob("*.toml")))
def test_every_config_is_valid(config):
    assert StudyRun(CONFIGS / config).jobs


def test_the_configs_of_taheri_and_hajiabadi(tmp_path):
    results = em.run_study(CONFIGS / "taheri.toml", tmp_path / "a", workers=1).results
    assert results["welfare"] == approx([1916.1, 1860.7, 1902.5, 1746.2], abs=0.15)
    units = em.run_study(CONFIGS / "hajiabadi2019.toml", tmp_path / "b").tables["units"]
    assert [units["lmp_share"][29], units["minimum_generation"][20]] == approx([0.991, 71.2], abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("round = 5", "line 2: unknown setting 'round'. Did you mean 'rounds'"),
        (
            "[sweep]\npricin = ['lmp']",
            "line 3: pricin: there is no such setting to sweep. Did you mean 'pricing'",
        ),
        ("[sweep]\npricing = 'lmp'", "a factor is a list"),
        ("[sweep]\npricing = ['lmp', 'lmq']", "pricing = lmq: .*Did you mean 'lmp'"),
        ("[sweep]\nhistory = [1, 1]", "listed twice"),
        ("[sweep]\nhistory = [1]\nx = {a = {history = 2}}", "both set history"),
        ("[sweep]\nseed = {a = {}}", "a column of the results"),
        ("[sweep]\nprofit = {a = {}}", "a column of the results"),
        ("seeds = [1, 1]", "line 2: seeds: "),
        ("agents = ['random', 'random']", "Give each a label"),
        ("agents = [{name = 'q_learning', options = {epsilon = 3}}]", "line 2: agents: q_learning: epsilon"),
        ("metrics = ['rmp']", "Did you mean 'rmpi'"),
        ("anova = ['rmpi']", "needs a sweep"),
        ("task = 'analyze'\nseeds = 3", "no meaning for task"),
        ("scenario = 'missing.m'", "neither a file nor a bundled scenario"),
    ],
)
def test_a_fault_is_found_before_any_work(text, message, tmp_path):
    with pytest.raises(em.InputError, match=message):
        em.run_study(write(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_anova_of_nanduris_table_7():
    paper = tables_of("nanduri")
    rmpi = np.array([row[-1] for row in paper["tables_6_7"]["rows"]]).reshape(2, 2, 3).T[..., None]
    pooled = ["congestion", "auction:load", "auction:congestion", "load:congestion"]
    *effects, error = factorial_anova(rmpi, ["auction", "load", "congestion"], pooled)
    assert [row["f"] for row in effects] == approx([20.37, 23.74, 0.22], abs=0.01) and error["df"] == 6
    assert [row["f_critical"] for row in effects] == approx(
        paper["table_8"]["f_critical"]["value"], abs=0.005
    )
    assert [row["p"] < 0.05 for row in effects] == paper["table_8"]["significant"]["value"]


def test_anova_with_seeds_as_blocks_is_the_paired_t_test():
    from scipy.stats import ttest_rel

    values = np.random.default_rng(0).normal(size=(2, 9))
    assert factorial_anova(values, ["x"])[0]["p"] == approx(ttest_rel(*values).pvalue)


def test_text_stays_text_in_csv(tmp_path):
    TidyTable([{"=a": "@SUM(1)", "n": -1.5, "t": 'x,"y"\x1b'}, {"n": np.nan}]).to_csv(tmp_path / "t.csv")
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [
        ["'=a", "n", "t"],
        ["'@SUM(1)", "-1.5", 'x,"y"\\x1b'],
        ["", "", ""],
    ]
