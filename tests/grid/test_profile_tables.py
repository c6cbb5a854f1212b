"""Profiles from arrays, dicts and DataFrames, and the Profile itself."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from elecmarket_env import InputError, load_profile


def test_total_load():
    profile = load_profile([10, 20, 30], period_hours=12)
    assert (profile.day.tolist(), profile.hour.tolist()) == ([0, 0, 1], [0, 12, 0])
    assert (profile.load.tolist(), profile.label(1)) == ([10, 20, 30], "day 0 12:00")
    assert (profile.buses.shape, profile.bus_load.shape, profile.capacity.shape) == ((0,), (3, 0), (3, 0))


def test_load_by_bus_row():
    source = np.arange(24.0).reshape(2, 12)
    profile = load_profile(source)
    assert (profile.load, profile.buses, profile.bus_load.tolist()) == (None, None, source.tolist())


def test_a_profile_is_a_frozen_copy_that_is_shared():
    source = np.ones(3)
    profile = load_profile({"unit 7": source, "unit 2": 2 * source})
    source[:] = 0
    assert load_profile(profile) is copy.deepcopy(profile) is profile
    for each in (profile, pickle.loads(pickle.dumps(profile))):
        assert (each.units.tolist(), each.capacity[0].tolist()) == ([2, 7], [2, 1])
        assert not any(array.flags.writeable for array in (each.capacity, each.day, each.hour, each.units))


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London", "America/Santiago", "Asia/Kolkata"])
def test_a_year_of_local_times_agrees_with_pandas(zone, tmp_path):
    index = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz=zone, inclusive="left")
    frame = pd.DataFrame({"load": np.arange(len(index))}, index)
    frame.tz_localize(None).to_csv(tmp_path / "naive.csv")
    for profile in (
        load_profile(frame),
        load_profile(frame.tz_convert("UTC"), timezone=zone),
        load_profile(tmp_path / "naive.csv", timezone=zone),
    ):
        assert profile.load.tolist() == frame["load"].tolist()
        assert profile.hour.tolist() == index.hour.tolist()
        assert profile.day.tolist() == (index.day_of_year - 1).tolist()


def test_shapes_of_pandas_tables():
    index = pd.date_range("2024-05-01 06:00", periods=2, freq="30min")
    load = pd.Series([1.0, 2.0], index)
    for source in (
        load,
        load.to_period(),
        {"load": load},
        pd.DataFrame({"Time": index, "load (kW)": pd.array([1000, 2000], "Int64")}),
        pd.DataFrame({"date": index.normalize(), "time": index.time, "load": ["1.000", "2"]}),
        pd.DataFrame({"date": index.date, "hour": [6, 6.5], "load": [1, 2]}).set_index(["date", "hour"]),
    ):
        profile = load_profile(source)
        assert (profile.load.tolist(), profile.label(1)) == ([1, 2], "2024-05-01 06:30")


def nested():
    loop = []
    loop += [loop, loop]
    return loop


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (None, {}, "A profile is a file's path"),
        ([True, False], {}, "A profile is a file's path"),
        ([], {}, "no rows"),
        ({}, {}, "0 columns"),
        ([[1, 2], [3]], {}, "rectangular"),
        (np.ones((2, 2, 2)), {}, "too many axes"),
        (nested(), {}, "too many axes"),
        (range(10**30), {}, "size limit"),
        (np.broadcast_to(1.0, (10**6, 10**4)), {}, "size limit"),
        ([1, np.nan], {}, "row 2: .* missing"),
        (np.ma.masked_equal([1, 2], 2), {}, "row 2: .* missing"),
        ([1, np.inf], {}, "row 2: inf .* too large"),
        ({"load": 5}, {}, "one value for each period"),
        ({"load": [1j]}, {}, "not a number"),
        ({"load": [1, 2], "bus 1": [1]}, {}, "has 1 rows"),
        ({"load": pd.Series([1]), "bus 1": pd.Series([1], [5])}, {}, "different indices"),
        (pd.DataFrame([[1, 2]]), {}, "the column '0' is not"),
        ("no such.csv", {}, "cannot be read"),
        ("year.xlsx", {}, "Save it as CSV"),
        ([1], {"period_hour": 1}, "Did you mean 'period_hours'"),
        ([1], {"period_hours": 0}, "period_hours"),
        ([1], {"timezone": "Europe"}, "'Europe' is unknown"),
        ([1], {"timezone": "UTC"}, "needs dates"),
        ([1], {"encoding": "hex"}, "'hex' is unknown"),
        ([1], {"columns": {"load": "wind"}}, "cannot hold 'wind'"),
        (load_profile([1]), {"period_hours": 2}, "periods of 1 h"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        load_profile(source, **options)
