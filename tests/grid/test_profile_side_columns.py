"""Columns and rows beside a profile's own times: zones, times of writing, and extra readings."""

import numpy as np
import pytest

from elecmarket_env import InputError, load_profile
from tests.grid.profile_advice import load_as_advised

REST = {"*": "ignore"}
HOURS = [f"2023-07-14 {hour:02}:00" for hour in range(6)]
LOAD = [100, 110, 120, 130, 140, 150]


def shifted(hours):
    return [str(np.datetime64(time) + np.timedelta64(hours, "h")) for time in HOURS]


@pytest.mark.parametrize(
    "times",
    [
        {"time": HOURS, "Time Zone": ["IST"] * 6},
        {"time": HOURS, "zone": ["IST"] * 6},
        {"time (IST)": HOURS},
        {"Timestamp_IST": HOURS},
        {"date": ["2023-07-14"] * 6, "settlement period": range(1, 7), "tz": ["IST"] * 6},
    ],
)
def test_a_zone_that_tells_no_offset_is_kept_and_never_converted(times):
    table = times | {"load": LOAD}
    for timezone in (None, "Asia/Kolkata", "Europe/Dublin"):
        profile = load_profile(table, columns=REST, timezone=timezone)
        assert (profile.label(0), profile.timezone) == (HOURS[0], timezone or "IST")
    with pytest.raises(InputError, match="gives the time zone 'IST'"):
        load_profile(table, columns=REST, timezone="UTC")
    assert load_as_advised(table, columns=REST, timezone="UTC").timezone == "IST"


@pytest.mark.parametrize(("header", "label"), [("timezone", "Eastern"), ("utc_offset", "5.5"), ("TZ", "BRT")])
def test_any_label_in_a_column_of_zones_counts(header, label):
    table = {"time": HOURS, header: [label] * 6, "load": LOAD}
    with pytest.raises(InputError, match='name the column "ignore"'):
        load_profile(table, columns=REST, timezone="America/Sao_Paulo")
    assert load_profile(table, columns={header: "ignore"}, timezone="America/Sao_Paulo").label(0) == HOURS[0]


def test_counted_periods_follow_a_column_of_zones():
    table = {"date": ["2023-07-14"] * 6, "settlement period": range(1, 7), "tz": ["UTC"] * 6, "load": LOAD}
    assert load_profile(table, timezone="Europe/Berlin").label(0) == "2023-07-14 02:00"
    table |= {"date": ["2023-10-29"] * 6, "tz": ["BST"] * 4 + ["GMT"] * 2}
    assert load_profile(table, timezone="UTC").label(0) == "2023-10-28 23:00"


def test_bulk_files_of_entsoe_are_in_utc():
    table = {"DateTime": HOURS, "AreaTypeCode": ["BZN"] * 6, "TotalLoadValue": LOAD}
    profile = load_profile(table, columns={"TotalLoadValue": "load"} | REST, timezone="Europe/Paris")
    assert profile.label(0) == "2023-07-14 02:00"


@pytest.mark.parametrize("header", ["LastChanged", "RUN_DATETIME", "as_of", "inserted_at"])
@pytest.mark.parametrize("written", [shifted(2), shifted(-1), shifted(0)[::-1]])
def test_a_time_of_writing_neither_shifts_nor_reorders(header, written):
    profile = load_profile({header: written, "Exchange time": HOURS, "load": LOAD}, columns=REST)
    assert (profile.label(0), profile.load.tolist()) == (HOURS[0], LOAD)


@pytest.mark.parametrize("others", [{}, {"hour": range(6)}])
def test_a_time_of_writing_is_refused_as_the_only_date(others):
    table = {"LastChanged": HOURS[::-1], "load": LOAD} | others
    with pytest.raises(InputError, match="'LastChanged' seems to say when the rows were written"):
        load_profile(table, columns=REST)
    assert load_profile(table, columns={"LastChanged": "ignore"}).load.tolist() == LOAD
    assert (
        load_profile(table, columns={"LastChanged": "time"} | dict.fromkeys(others, "ignore")).load[0] == 150
    )


@pytest.mark.parametrize("headers", [("Stand", "Lieferzeit"), ("timestamp", "delivery_start")])
def test_two_times_that_differ_for_no_stated_reason_are_refused(headers):
    table = dict(zip(headers, (shifted(2), HOURS))) | {"load": LOAD}
    with pytest.raises(InputError, match="both give the time, and disagree"):
        load_profile(table, columns=REST)
    assert load_profile(table, columns={headers[0]: "ignore"}).label(0) == HOURS[0]


def test_versions_of_a_period_are_never_added_up():
    table = {"time": HOURS * 2, "PublishTime": [HOURS[0]] * 6 + [HOURS[1]] * 6, "load": [1] * 6 + LOAD}
    for options in ({}, {"duplicates": "sum"}):
        with pytest.raises(InputError, match="versions of one period"):
            load_profile(table, **options)
    assert load_profile(table, duplicates="last").load.tolist() == LOAD


def five_minute_zones(header):
    clocks = [f"00:{minute:02}:00" for minute in range(0, 40, 5)]
    rows = [*zip(clocks, range(100, 108)), ("00:07:34", 900), ("00:09:00", 900)]
    rows = [
        (f"07/14/2023 {clock}", "EDT", name, mw) for clock, mw in sorted(rows) for name in ("WEST", "NORTH")
    ]
    return dict(zip(("Time Stamp", "Time Zone", "Name", header), zip(*rows)))


def test_extra_readings_are_dropped_when_asked():
    with pytest.raises(InputError, match="00:07:34 is out of step"):
        load_profile(five_minute_zones("Load"), duplicates="sum")
    profile = load_as_advised(five_minute_zones("Load"))
    assert (profile.label(0), profile.period_hours) == (HOURS[0], 5 / 60)
    assert profile.load.tolist() == list(range(200, 216, 2))


def test_energy_and_shorter_periods_are_never_dropped():
    with pytest.raises(InputError, match="Resample its energy"):
        load_profile(five_minute_zones("Load (MWh)"), duplicates="sum", irregular="drop")
    with pytest.raises(InputError, match="equal length"):
        load_profile({"time": [*HOURS, "2023-07-14 05:30"], "load": [*LOAD, 1]}, irregular="drop")
