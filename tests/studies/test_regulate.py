"""The regulator's problem, on three units and four hours."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env.clearing.commitment.price_taking import Stopping
from elecmarket_env.markets.day_ahead.day import Operator
from elecmarket_env.runs.checkpoints import Checkpoint
from elecmarket_env.studies.runner import StudyRun

SCENARIO = """
format = 1
market = "day_ahead"
hourly_load = [0.7, 1.2, 1.5, 1.8]
periods = [[1], [2], [3], [4]]
participation = 0.6
mip_gap = 0
value_of_lost_load = 1000
price_floor = -100

[case]
buses = [{number = 1}, {number = 2, load = 100}]
branches = [{from_bus = 1, to_bus = 2, reactance = 0.1}]
units = [
    {bus = 1, pmin = 20, pmax = 100, intercept = 10, slope = 0.2, fixed_cost = 50},
    {bus = 2, pmin = 10, pmax = 100, intercept = 14, slope = 0.2, fixed_cost = 300},
    {bus = 2, pmin = 10, pmax = 100, intercept = 16, slope = 0.2, fixed_cost = 500},
]
"""
LEVELS = [0, 60, 120]


def write(folder, text, **options):
    (folder / "tiny.toml").write_text(SCENARIO)
    stated = "".join(f"{key} = {value}\n" for key, value in options.items())
    study = f"format = 1\ntask = 'regulate'\nscenario = 'tiny.toml'\n{text}\n[options]\n{stated}"
    (folder / "study.toml").write_text(study)
    return folder / "study.toml"


def run(folder, text, out="out", **options):
    return em.run_study(write(folder, text, **options), folder / out, workers=1).tables


def pairs(rows):
    return np.array([(row["operation_cost"], row["swali"]) for row in rows])


def test_the_front_against_brute_force(tmp_path):
    """The screen may clear 8 of each level's 25 points, and must find the front of all of them."""
    tables = run(tmp_path, "settings = {program = 'IC'}", extra_commitment=LEVELS, steps=5, budget=8)
    rates = [(6, 4), *product([0, 5, 10, 15, 20], [0, 2.5, 5, 7.5, 10])]
    days = [
        em.clear_day(
            tmp_path / "tiny.toml", program="IC", incentive=paid, penalty=fine, extra_commitment=extra
        )
        for (paid, fine), extra in product(rates, LEVELS)
    ]
    every = [(round(day.operation_cost, 6), day.swali) for day in days]
    bounds = np.linspace(min(swali for _, swali in every), min(every)[1], 20)
    front = sorted({min(each for each in every if each[1] <= bound + 1e-9) for bound in bounds})
    assert len(front) > 3 and len(tables["candidates"]) == 3 * 9
    assert pairs(tables["front"]) == approx(np.array(front))
    (low_cost, high_swali), (high_cost, low_swali) = front[0], front[-1]
    worst = [
        min((high_cost - cost) / (high_cost - low_cost), (high_swali - swali) / (high_swali - low_swali))
        for cost, swali in front
    ]
    assert pairs(tables["results"])[0] == approx(front[np.argmax(worst)])


def test_the_tables_describe_full_clearings(elecmarket, tmp_path):
    sweep = "[sweep.program]\n'<b>$x^$' = {}\ntou = {program = 'TOU'}\nrtp = {program = 'RTP+EDRP'}"
    listed = "[{program = 'TOU', tariff = [7, 16, 31, 44]}]"
    study = write(tmp_path, sweep, extra_commitment=LEVELS, budget=3, rates=listed)
    results = json.loads(elecmarket("run", study, "--workers", 1, "--json").out)
    tables, row = em.run_study(study, workers=1).tables, results[1]
    tariff = [row[f"{period}_tariff"] for period in ("valley", "off_peak", "peak", "critical")]
    day = em.clear_day(
        tmp_path / "tiny.toml", program="TOU", tariff=tariff, extra_commitment=row["extra_commitment"]
    )
    assert [row["operation_cost"], row["swali"]] == approx([day.operation_cost, day.swali])
    assert tables["hours"]["load"][4:8] == approx(day.load) and tables["hours"]["price"][4:8] == approx(
        day.price
    )
    assert tables["participants"]["share"][3:6] == approx(day.schedule.dispatch.sum(axis=0) / day.load.sum())
    tried = [
        (each["origin"], each["peak_tariff"]) for each in tables["candidates"] if each["program"] == "tou"
    ]
    assert tried[:2] == [("scenario", 37.5), ("listed", 31)] and len(tried) == 3 * 5
    assert results[2]["peak_tariff"] is None
    (overall,) = pairs(each for each in tables["front"] if each["overall_compromise"])
    assert not (pairs(tables["front"]) < overall).all(axis=1).any()
    report = Path("runs/study/report.html").read_text()
    assert report.count("<img") == 4 and "<b>" not in report


def test_new_limits_need_no_new_search(tmp_path):
    text, options = "settings = {program = 'CPP'}", {"extra_commitment": LEVELS, "budget": 4}
    cost, swali = pairs(run(tmp_path, text, **options)["front"]).T
    written = [path.stat().st_mtime_ns for path in sorted((tmp_path / "out/jobs").iterdir())]
    tables = run(tmp_path, text, **options, max_operation_cost=cost[-1], max_swali=swali[-1])
    assert tables["front"]["within_limits"] == [False] * (len(cost) - 1) + [True] and len(cost) > 2
    assert tables["results"]["swali"] == [swali[-1]]
    assert run(tmp_path, text, **options, max_operation_cost=0)["results"]["points_within_limits"] == [0]
    assert written == [path.stat().st_mtime_ns for path in sorted((tmp_path / "out/jobs").iterdir())]


def test_a_stopped_search_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    study = write(tmp_path, "settings = {program = 'TOU'}", extra_commitment=[60], budget=5)
    (job,) = StudyRun(study).jobs
    whole, calls, clear = job.work(Checkpoint()), [], Operator.clear

    def stop_once(self, rates, **more):
        calls.append(rates)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return clear(self, rates, **more)

    monkeypatch.setattr(Operator, "clear", stop_once)
    path = tmp_path / "checkpoints" / "job.pickle"
    with pytest.raises(KeyboardInterrupt):
        job.work(Checkpoint(path, seconds=0))
    assert job.work(Checkpoint(path)) == whole and len(calls) == 6 + 1


def test_spill_and_deep_cuts_are_on_no_front(tmp_path):
    """With all units on, their minimum outputs exceed the valley's load. CPP's own rate cuts 18%."""
    text = "settings = {program = 'CPP', load_scale = 0.5}"
    tables = run(tmp_path, text, extra_commitment=[0, 300], max_load_cut=0.1)
    statuses = [(row["origin"], row["extra_commitment"], row["status"]) for row in tables["candidates"]]
    assert set(statuses) == {
        ("scenario", 0, "deep_cut"),
        ("scenario", 300, "deep_cut"),
        ("grid", 0, "optimal"),
        ("grid", 300, "spill"),
    }
    assert set(tables["front"]["status"]) == {"optimal"} and max(tables["front"]["load_cut"]) == approx(0.096)
    with pytest.raises(em.InputError, match="no front, as every candidate's status is spill"):
        run(tmp_path, "settings = {load_scale = 0.5}", "none", extra_commitment=[300])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sweep = {scenario = ['pjm5']}", {}, "needs a day-ahead market"),
        ("settings = {extra_commitment = 5}", {}, "the search chooses it"),
        ("settings = {program = 'TOU'}\nsweep = {tariff = [[5, 15, 20, 20]]}", {}, "a column of the results"),
        ("settings = {hours_on = [[1], [2], [3]]}", {"extra_commitment": [9]}, "hours_on fixes them all"),
        ("", {"rates": "[{program = 'TOU'}]"}, "no cell has program = 'TOU'"),
        ("settings = {program = 'IC'}", {"rates": "[{program = 'IC', penalty = 11}]"}, "above max_penalty"),
        ("", {"max_rounds": 3}, "Set price_iteration = true"),
        ("", {"ac_check": "true"}, "resistance"),
        ("", {"max_swal": 3}, "Did you mean 'max_swali'"),
        ("", {"extra_commitment": [-1]}, "extra_commitment entry 1"),
    ],
)
def test_a_fault_is_found_before_any_work(text, options, message, tmp_path):
    with pytest.raises(em.InputError, match=message):
        run(tmp_path, text, **options)
    assert not (tmp_path / "out").exists()


def test_candidates_follow_the_price_iteration_and_unsettled_ones_are_shown(tmp_path):
    stated = {"price_iteration": "true", "tolerance": 0.01, "max_rounds": 3, "budget": 0}
    study = write(
        tmp_path, "settings = {reserve = 20}\nsweep = {load_scale = [0.3, 1]}", extra_commitment=[0], **stated
    )
    result = em.run_study(study, tmp_path / "out", workers=1)
    for row in result.tables["candidates"]:
        scenario = em.load_scenario(tmp_path / "tiny.toml", load_scale=row["load_scale"])
        load = np.outer(scenario.settings.hourly_load, scenario.case.buses.load)
        market = em.DayAheadMarket(
            scenario.case, reserve=20, gap=0, value_of_lost_load=1000, price_floor=-100
        )
        found = em.iterate_prices(market, load, tolerance=0.01, max_rounds=3)
        assert (row["settled"], row["iterations"]) == (found.converged, len(found.mean_gap))
        assert row["price_gap"] == approx(found.mean_gap[-1], abs=1e-6)
        assert row["fuel"] == approx(found.schedule.fuel_cost.sum())
        assert row["mean_lmp"] == approx(np.average(found.schedule.lmp, weights=load))
    assert result.tables["candidates"]["settled"] == [True, False]
    assert "did not settle for 1 of 2 candidates" in result.verdict
    page = (result.folder / "report.html").read_text("utf-8")
    assert "Candidates that did not settle" in page and "Crosses are" in page


def test_the_iteration_takes_real_time_prices_and_storage(tmp_path):
    write(tmp_path, "")
    store = {"bus": 2, "power": 9, "energy": 20}
    operator = Operator(
        em.load_scenario(tmp_path / "tiny.toml", program="RTP", rtp_rounds=2, storage=[store])
    )
    day = operator.clear(operator.rates, stop=Stopping(0.0, 2))[0]
    assert day.schedule is day.iteration.schedule and np.isfinite(day.iteration.mean_gap).all()
    assert day.schedule.dispatch.sum(axis=1) == approx(day.load)
    assert day.iteration.plan.dispatch[:, -1].sum() <= 1e-6  # the store plans to sell no more than it buys


def test_the_ac_check_adds_units_or_rules_a_candidate_out(tmp_path):
    """The DC schedule of rts24-dayahead sheds load on AC, and one more unit mends that."""
    on_dc, study = em.clear_day("rts24-dayahead"), tmp_path / "study.toml"
    text = "format = 1\ntask = 'regulate'\nscenario = 'rts24-dayahead'\n"
    text += "options = {ac_check = true, extra_commitment = [0]}\n"
    study.write_text(text)
    (row,) = em.run_study(study, tmp_path / "free", workers=1).results
    assert row["ac_shed"] == 0 and 1.01 < row["fuel"] / on_dc.fuel < 1.03
    buses = "[{number = 1, vmin = 0.9, vmax = 1.1}, {number = 2, load = 100, vmin = 0.9, vmax = 1.1}]"
    (tmp_path / "lossy.toml").write_text(
        f"format = 1\nmarket = 'day_ahead'\n[case]\nbuses = {buses}\n"
        "branches = [{from_bus = 1, to_bus = 2, reactance = 0.1, resistance = 0.02}]\n"
        "units = [{bus = 1, pmax = 100.5, intercept = 10, qmin = -50, qmax = 50}]"
    )
    study.write_text(text.replace("rts24-dayahead", "lossy.toml"))
    with pytest.raises(em.InputError, match="every candidate's status is ac_shed"):
        em.run_study(study, tmp_path / "lossy", workers=1)


def test_the_config_of_the_whole_loop_is_planned():
    jobs = StudyRun(Path(__file__).parents[2] / "configs" / "shafiekhah-full.toml").request["jobs"]
    assert len(jobs) == 40 and all(job["settings"]["ac_check"] and job["max_rounds"] == 10 for job in jobs)
