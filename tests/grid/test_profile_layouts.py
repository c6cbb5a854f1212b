"""Zones, edges and units wherever a file puts them, rows per zone or per day, and the advice of refusals."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elecmarket_env as em
from elecmarket_env.grid.profiles import ProfileOptions
from tests.grid.profile_advice import advised, load_as_advised

REST = {"*": "ignore"}
BERLIN, CHICAGO = {"timezone": "Europe/Berlin"}, {"timezone": "America/Chicago"}


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "x.csv").write_text("\n".join(lines), "utf-8")
        return tmp_path / "x.csv"

    return write


def refusal(source, **options):
    with pytest.raises(em.InputError) as raised:
        em.load_profile(source, **options)
    return str(raised.value)


def spellings(*words):
    joined = "".join(words)
    return [joined, joined.lower(), joined.upper(), "_".join(words).lower(), " ".join(words)]


@pytest.mark.parametrize(
    ("header", "first"),
    [
        *((header, "14:00") for header in spellings("Hour", "UTC") + spellings("GMT", "Reading")),
        *((header, "13:00") for header in spellings("GMT", "Interval", "End")),
        *((header, "11:00") for header in spellings("Period", "Ending") + spellings("Datum", "Bis")),
        *(
            (header, "12:00")
            for header in ("Weekend", "Dutch time", "Time (CET)", "von-bis", "mgmt", "Time FIN")
        ),
        ("Time (UTC+1)", "13:00"),
        ("time (GMT-05:00)", "19:00"),
        ("time_est", "19:00"),
        ("TimeEPT", "18:00"),
        ("Time (EET/EEST)", "11:00"),
        ("Time [Europe/London]", "13:00"),
        ("All times in UTC\ntime", "14:00"),
        ("Saved at 09:30 UTC\ntime", "12:00"),
    ],
)
def test_zones_and_edges_in_headers(file, header, first):
    path = file(f"{header},load", "2023-07-17 12:00,1", "2023-07-17 13:00,2")
    for columns in ({}, REST, {header.split("\n")[-1]: "time"}):
        assert em.load_profile(path, columns=columns, **BERLIN).label(0) == f"2023-07-17 {first}"


@pytest.mark.parametrize(
    ("cell", "first"),
    [
        ("2023-07-17 {}:00 UTC", "14:00"),
        ("2023-07-17 {}:00 (UTC+1)", "13:00"),
        ("2023-07-17 {}:00 (CET/CEST)", "12:00"),
        ("2023-07-17 {}:00 WET/WEST", "13:00"),
        ("2023-07-17T{}:00+01:00[Europe/London]", "13:00"),
        ("2023-07-17 {}:00 - 2023-07-17 {}:00 (UTC)", "14:00"),
        ("2023-07-17 {}:00 UTC - 2023-07-17 {}:00 UTC", "14:00"),
        ("2023-07-17T{}:00Z/2023-07-17T{}:00Z", "14:00"),
        ("2023-07-17 {}:00-{}:00 GMT", "14:00"),
        ("2023-07-17 {}:00-{}:00", "12:00"),
        ("2023-07-17 {0}:00 to {0}:59", "12:00"),
    ],
)
def test_zones_in_cells(file, cell, first):
    path = file("time,load", *(f"{cell.format(hour, hour + 1)},1" for hour in (12, 13)))
    profile = em.load_profile(path, **BERLIN)
    assert (profile.label(0), profile.period_hours) == (f"2023-07-17 {first}", 1)


def test_cst_may_be_china(file):
    path = file("time (CST),load", "2023-07-17 12:00,1")
    assert em.load_profile(path, timezone="Asia/Shanghai").hour[0] == 12
    assert em.load_profile(path, **CHICAGO).hour[0] == 13


@pytest.mark.parametrize(
    ("header", "mw"),
    [
        *((header, 100) for header in spellings("Consumption", "MWh") + spellings("MWh", "Consumed")),
        *((header, 0.1) for header in spellings("Use", "kWh", "DK1")),
        *((header, 25_000) for header in spellings("Load", "GW")),
        *((header, 25) for header in ("Kwinana", "Network", "BHKW", "MWD-TAC", "LoadMWHourly", "x MWh/h")),
        ("x [kWh]", 0.1),
        ("UseWh", 1e-4),
        ("Load [MWh] DE/LU", 100),
        ("Demand (megawatt-hours)", 100),
        ("x in kilowatts", 0.025),
    ],
)
def test_units_in_headers(file, header, mw):
    path = file(f"time,{header}", "2023-07-17 00:00,25", "2023-07-17 00:15,25")
    assert em.load_profile(path, columns={header: "load"}).load == pytest.approx([mw, mw])


def test_units_in_cells(file):
    assert em.load_profile(file("time,load", "0:00,25 MWh", "0:15,5MWh")).load.tolist() == [100, 20]
    assert "line 3" in refusal(file("time,load", "0:00,25 MWh", "0:15,5 kWh"))
    assert "line 3" in refusal(file("time,load,unit", "0:00,25,MWh", "0:15,5,kWh"))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Hour Ending", "2022-11-06 02:00", "2022-11-06 02:00 DST"),
        ("Date (HE)", "2022-11-06 02", "2022-11-06 02*"),
        ("Date,HE", "2022-11-06,02", "2022-11-06,02X"),
        ("Date,HE", "2022-11-06,2a", "2022-11-06,2b"),
        ("Date,HE,DSTFlag", "2022-11-06,2,N", "2022-11-06,2,Y"),
        ("time,is_dst", "2022-11-06 01:00,True", "2022-11-06 01:00,False"),
        ("time,Time Zone", "2022-11-06 01:00,CDT", "2022-11-06 01:00,CST"),
        ("time", "2022-11-06 01:00", "2022-11-06 01:00 CST"),
    ],
)
def test_a_mark_places_the_repeated_hour_in_any_order(file, header, first, second):
    for rows in ([f"{first},1", f"{second},2"], [f"{second},2", f"{first},1"]):
        profile = em.load_profile(file(f"{header},load", *rows), period_hours=1, **CHICAGO)
        assert (profile.hour.tolist(), profile.load.tolist()) == ([1, 1], [1, 2])


def test_dst_on_every_summer_row_marks_the_first(file):
    path = file("time,load", "2022-11-06 00:00 DST,1", "2022-11-06 01:00,3", "2022-11-06 01:00 DST,2")
    assert em.load_profile(path, **CHICAGO).load.tolist() == [1, 2, 3]


@pytest.mark.parametrize("header", ["SETTLEMENTDATE", "time"])
def test_whole_days_from_half_past_midnight_are_ends(file, header):
    path = file(
        f"{header},load", *(f"{t},1" for t in pd.date_range("2020-03-01 00:30", periods=48, freq="30min"))
    )
    assert (em.load_profile(path).label(0), em.load_profile(path).day.max()) == ("2020-03-01 00:00", 0)
    assert em.load_profile(path, stamps="start").label(0) == "2020-03-01 00:30"


def test_one_row_with_both_edges_gives_its_length(file):
    for header, edges in (("from,to", "00:00,2023-01-16 00:15"), ("MTU", "00:00 - 00:15")):
        assert em.load_profile(file(f"{header},load (MWh)", f"2023-01-16 {edges},25")).load.tolist() == [100]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Zeitpunkt", ["16.01.2023 06:00", "16.01.2023 06:15"]),
        ("x", ["Mon Jan 16 2023 6:00 AM", "Mon Jan 16 2023 6:15 AM"]),
        ("x", ["202301160600", "202301160615", "202301160630"]),
        ("x", ["1673848800", "1673849700", "1673850600"]),
        ("x", ["1673848800000", "1673849700000", "1673850600000"]),
        ("x;y", ["16.01.2023;06:00", "16.01.2023;06:15"]),
        ("Jahr;Monat;Tag;Stunde;Minute", ["2023;1;16;6;0", "2023;1;16;6;15"]),
        ("Datum;Uhrzeit", ["20230116;600", "20230116;615"]),
        ("Zeit", ["44942.25", "44942.260417"]),
    ],
)
def test_the_rest_never_takes_the_time_with_it(file, header, cells):
    profile = em.load_profile(file(f"{header};load", *(f"{cell};1" for cell in cells)), columns=REST)
    assert (profile.label(0), profile.period_hours) == ("2023-01-16 06:00", 0.25)


def test_time_columns_must_agree(file):
    path = file(
        "time,Lieferung,load", "2023-01-16 00:00,2023-05-01 00:00,1", "2023-01-16 01:00,2023-05-01 00:15,2"
    )
    assert "'time' and 'Lieferung' both give the time" in refusal(path, columns=REST)
    assert em.load_profile(path, columns={"time": "ignore"}).label(1) == "2023-05-01 00:15"
    assert em.load_profile(path, columns={"Lieferung": "ignore"}).label(1) == "2023-01-16 01:00"


SHARES = {"East": 100, "Mid": 200, "West": 600}
ZONES = ["time,Name,load", *(f"2023-01-16 0{h}:00,{z},{mw + h}" for h in (0, 1) for z, mw in SHARES.items())]


def test_a_row_for_each_zone(file):
    path = file(*ZONES)
    for columns in ({}, REST):
        message = refusal(path, columns=columns)
        assert "'Name'" in message and "mean" not in message
        assert load_as_advised(path, columns=columns).load.tolist() == [900, 903]
    assert em.load_profile(path, rows={"name": "west"}).load.tolist() == [600, 601]
    assert em.load_profile(path, rows={"Name": ["East", "Mid"]}).load.tolist() == [300, 302]
    placed = em.load_profile(path, rows={"Name": {"East": "bus 4", "*": "bus 2"}})
    assert (placed.buses.tolist(), placed.bus_load.tolist()) == ([2, 4], [[800, 100], [802, 101]])
    assert em.load_profile(pd.read_csv(path), duplicates="sum").load.tolist() == [900, 903]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (ZONES[:-1], {"duplicates": "sum"}, "'West' are not of the same periods"),
        ([*ZONES, ZONES[-1]], {"duplicates": "sum"}, "line 8: .* duplicate of line 7"),
        (
            [line.replace("West", "Total") for line in ZONES],
            {"duplicates": "sum"},
            '"Total" looks like the total',
        ),
        (ZONES, {"rows": {"Name": "Wets"}}, "Did you mean 'West'"),
        (ZONES, {"rows": {"Nome": "West"}}, "Did you mean 'Name'"),
        (ZONES, {"rows": {"Name": {"West": "bus 1"}}}, "what the rows of 'East' hold"),
        (ZONES, {"rows": {"Name": {"West": "time"}}}, "cannot hold 'time'"),
        (["hour,load", "0,1", "0,2", "1,3", "1,4", "2,5"], {"duplicates": "sum"}, "line 6: .* has 1 row"),
    ],
)
def test_zones_that_do_not_add_up(file, lines, options, message):
    assert re.search(message, refusal(file(*lines), **options))


def test_forecasts_are_not_added_to_actuals(file):
    rows = [f"{line},{kind}" for line in ZONES[1:] for kind in ("Actual", "Forecast")]
    path = file("time,Name,load,Kind", *rows)
    for options in ({}, {"duplicates": "sum"}):
        assert advised(refusal(path, **options), {}) is None
    assert load_as_advised(path, rows={"Kind": "Actual"}).load.tolist() == [900, 903]
    assert advised(refusal(path, rows={"Name": "East"}), {}) is None


def test_columns_are_added_up(file):
    path = file("Year,Month,Day,Period,1,2,3", "2020,1,1,1,10,20,30", "2020,1,1,2,11,21,31")
    assert advised(refusal(path), {}) is None
    assert em.load_profile(path, columns={"1 + 2 + 3": "load"}).load.tolist() == [60, 63]
    assert "names '4'" in refusal(path, columns={"1 + 4": "load"})


@pytest.mark.parametrize(
    "headers",
    [
        range(1, 25),
        range(24),
        range(1, 49),
        range(1, 289),
        [f"HE{k:02}" for k in range(1, 25)],
        [f"Hour {k}" for k in range(1, 25)],
        [f"{k:02}:00" for k in range(24)],
        [f"{k}:00" for k in range(1, 25)],
        [f"{k // 2 % 24:02}:{k % 2 * 30:02}" for k in range(1, 49)],
        [f"{k:02}:00-{k + 1:02}:00" for k in range(24)],
    ],
)
@pytest.mark.parametrize(("names", "day"), [("Year,Month,Day", "2023,1,{}"), ("Date", "2023-01-0{}")])
def test_a_row_for_each_day(file, headers, names, day):
    values = np.arange(2.0 * len(headers)).reshape(2, -1)
    rows = [",".join([day.format(k + 1), *map(str, row)]) for k, row in enumerate(values)]
    path = file(",".join([names, *map(str, headers)]), *rows)
    for source in (path, pd.read_csv(path)):
        profile = em.load_profile(source)
        assert (profile.load.tolist(), profile.label(0)) == (values.ravel().tolist(), "2023-01-01 00:00")
        assert profile.period_hours == 24 / len(headers)
    for name in (str(headers[0]), "load"):
        assert em.load_profile(path, columns={name: "unit 2"} | REST).capacity.size == values.size


def test_days_of_23_and_25_hours_in_a_row(file):
    header = "date," + ",".join(map(str, range(1, 26)))
    for day, hours in (("2023-03-26", 23), ("2023-10-29", 25), ("2023-07-01", 24)):
        profile = load_as_advised(file(header, f"{day}," + ",".join(map(str, range(hours)))))
        assert (profile.load.tolist(), profile.hour[-1]) == (list(range(hours)), 23)


def test_numbered_columns_without_days_are_not_hours():
    assert "the column '0' is not" in refusal(pd.DataFrame(np.ones((3, 24))))


def test_named_rows_without_days_are_not_days(file):
    path = file(
        "Series," + ",".join(f"{k}:00" for k in range(24)), "Forecast" + ",1" * 24, "Demand" + ",2" * 24
    )
    assert "'Series' tells apart" in refusal(path, columns=REST)
    assert em.load_profile(path, rows={"Series": "Demand"}).load.tolist() == [2] * 24


def test_the_skipped_hour_may_be_empty(file):
    path = file("Date," + ",".join(f"HE{k}" for k in range(1, 25)), "2023-03-12,1,2," + ",5" * 21)
    assert load_as_advised(path).hour.tolist() == [0, 1, *range(3, 24)]
    path = file("Time (CET/CEST),load", "26.03.2023 01:00,1", "26.03.2023 02:00,", "26.03.2023 03:00,2")
    assert em.load_profile(path).load.tolist() == [1, 2]


def test_rows_that_count_periods_are_not_added_up(file):
    profile = load_as_advised(
        file("date,Slot,load", *(f"2023-01-16,{k + 1},7" for k in range(96))), columns=REST
    )
    assert (profile.period_hours, profile.load.tolist()) == (0.25, [7] * 96)


def test_an_end_time_goes_with_the_end_date(file):
    rows = ["2023-01-16,22:00,2023-01-16,23:00,1", "2023-01-16,23:00,2023-01-17,00:00,2"]
    path = file("Start date,Start time,End date,End time,load", *rows)
    for columns in ({}, {"End time": "time"}):
        assert em.load_profile(path, columns=columns).label(1) == "2023-01-16 23:00"


def test_the_periods_of_eia_are_ends_in_utc(file):
    path = file(
        "period,respondent,value,value-units", *(f"2023-07-17T0{h},NYIS,5,megawatthours" for h in (5, 6))
    )
    assert load_as_advised(path, timezone="America/New_York").label(0) == "2023-07-17 00:00"


def test_a_scenario_keeps_its_choice_of_rows(file, tmp_path):
    file(*ZONES)
    (tmp_path / "s.toml").write_text(
        'format = 1\ncase = "pjm5"\nprofile = "x.csv"\n'
        '[profile_options.rows.Name]\nEast = "bus 2"\n"*" = "bus 3"'
    )
    scenario = em.load_scenario(tmp_path / "s.toml")
    again = em.load_scenario(scenario, profile_options=scenario.settings.profile_options.model_dump())
    assert scenario.profile.bus_load[0].tolist() == again.profile.bus_load[0].tolist() == [100, 800]


def test_numbered_columns_beside_a_clock_are_not_hours(file):
    path = file(
        "time," + ",".join(map(str, range(1, 25))), *(f"2023-01-16 0{h}:00" + ",5" * 24 for h in (0, 1))
    )
    assert em.load_profile(path, columns={"1": "bus 1"} | REST).bus_load.tolist() == [[5], [5]]


@pytest.mark.parametrize(
    ("lines", "options", "load"),
    [
        (["hour,Price ($),Use", "0,9,1"], {"columns": {"Use": "load"}}, [1]),
        (["hour,Price ($),Consumption", "0,9,1"], {}, [1]),
        (["hour,load,temperature", "0,1,9"], {}, [1]),
        (["Figures in GW", "load", "1"], {}, [1000]),
        (["hour,load", "0,1", "1,2", "3,4"], {}, [1, 2, 3, 4]),
        (["hour,load", "0,1", "1,", "2,3"], {}, [1, 2, 3]),
        (["hour,load", "0,1", "1,", "2,3", "3,"], {}, [1, 1, 3, 3]),
        (["hour,load", "0,1", "1,2", "1,2", "2,3"], {}, [1, 2, 3]),
        (["hour,load", "0,1", "0,2", "1,3", "1,4"], {}, [3, 7]),
        (["hour,load", "0,1", "0,1", "1,3", "1,3"], {}, [1, 3]),
        (["hour,load (MWh)", "0,1", "1,2"], {"period_hours": 0.5}, [1, 2]),
        (["hour,load", "0,1"], BERLIN, [1]),
        (["time,load", "2023-03-26 01:00,1", "2023-03-26 02:00,2"], BERLIN, [1, 2]),
        (["time,load", "2023-01-16 00:00 - 01:00,1"], {"stamps": "end"}, [1]),
        (
            ["time,load", "2023-10-29 00:00,1", *["2023-10-29 01:00,2"] * 2, "2023-10-29 02:00,3"],
            {},
            [1, 2, 2, 3],
        ),
        (["time,load", "2023-10-01 00:00,1", "2023-10-01 01:00,2", "2023-10-01 03:00,4"], {}, [1, 2, 4]),
    ],
)
def test_advice_gives_the_right_load(file, lines, options, load):
    path = file(*lines)
    assert advised(refusal(path, **options), options) is not None
    assert load_as_advised(path, **options).load.tolist() == load


QUARTERS = [f"2023-01-16 00:{minute:02},1" for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["hour,Price ($/MWh)", "0,9"], {}, "HEADER"),
        (["hour,Market Demand,Ontario Demand", "0,9,8"], {}, '"Market Demand", "Ontario Demand"'),
        (["load (p.u.)", "1"], {}, "Convert its numbers to MW"),
        (["Price in EUR/kWh", "load", "1"], {}, r"load \(UNIT\)"),
        (["hour,load", "0,", "1,1"], {}, "at the edge"),
        (["from,to,load", "2023-01-01,2023-02-01,1"], {}, "at most 24 h"),
        ([*ZONES, ZONES[-1]], {"duplicates": "sum"}, "Remove one.$"),
        (["Stand,load", *(f"2023-01-16 10:00,{k}" for k in range(3))], {}, "All rows have this time"),
        (["hour,load", "0,1", "1,-", "2,-"], {}, "line 3: .*remove the rows"),
        (["time,load", "0,1", "15,1", "30,1"], {}, 'name their column "hour", "minute"'),
        (["time,load", *QUARTERS, *(f"2023-01-16 0{h}:00,4" for h in range(1, 6))], {}, "equal length"),
        (["time,load", "0:00 - 0:15,1", "0:15 - 0:30,1", "0:30 - 1:00,2"], {}, "line 4: .*equal length"),
        (["date,period,load", *(f"2023-01-16,{k},1" for k in range(1, 31))], {}, "counts 30 periods"),
    ],
)
def test_no_option_is_advised_that_could_give_a_wrong_load(file, lines, options, message):
    found = refusal(file(*lines), **options)
    assert re.search(message, found)
    assert "UNIT" in found or advised(found, options) is None


@pytest.mark.parametrize(
    ("lines", "advice", "options", "second"),
    [
        (["time,load", "0,1", "15,1", "30,1"], '"minute"', {"columns": {"time": "minute"}}, "day 0 00:15"),
        (["time,load", "0,1", "0.5,1"], 'name it "hour"', {"columns": {"time": "hour"}}, "day 0 00:30"),
        (["month,hour,load", "1,0,1", "1,1,1"], '"ignore"', {"columns": {"month": "ignore"}}, "day 0 01:00"),
        (
            ["date,hour,load", "2023-01-16,22,1", "2023-01-16,23,1", "2023-01-18,0,1"],
            '"skip"',
            {"gaps": "skip"},
            "2023-01-16 23:00",
        ),
        (["time,load", "1/2/23 0:00,1", "1/2/23 1:00,1"], '"mdy"', {"date_order": "mdy"}, "2023-01-02 01:00"),
        (["hour;load", "0;1.234", "1;1"], "decimal", {"decimal": ","}, "day 0 01:00"),
        (
            ["hour,load,demand", "0,1,1", "1,1,1"],
            '"A + B"',
            {"columns": {"load + demand": "load"}},
            "day 0 01:00",
        ),
        (
            ["date,period,load", *(f"2023-01-16,{k},1" for k in range(1, 31))],
            "period_hours",
            {"period_hours": 0.5},
            "2023-01-16 00:30",
        ),
        (
            [
                "time,GMT end,load",
                "2023-01-16 00:00,2023-01-16 07:00,1",
                "2023-01-16 01:00,2023-01-16 08:00,1",
            ],
            "stamps",
            {"stamps": "start"},
            "2023-01-16 01:00",
        ),
    ],
)
def test_advice_that_leaves_a_choice(file, lines, advice, options, second):
    assert advice in refusal(file(*lines))
    assert em.load_profile(file(*lines), **options).label(1) == second


def test_a_profile_prints_what_was_understood(file):
    path = file("HourUTC,load (MWh),unit 1 (kW)", "2023-07-16 22:00,300,500", "2023-07-16 22:15,310,700")
    assert str(em.load_profile(path, timezone="Europe/Copenhagen")) == (
        "Profile 'x': 2 periods of 0.25 h, starting 2023-07-17 00:00 to 2023-07-17 00:15 "
        "(Europe/Copenhagen), "
        "read as MWh and kW, mean load 1,220.0 MW, capacity 0.6 MW"
    )
    assert "22:15 (UTC)" in repr(em.load_profile(path))
    assert "(no time zone), read as MW, mean bus load 30.0 MW" in str(em.load_profile([[10, 20]]))


def test_default_options_are_stored_as_in_format_1():
    stored = json.loads((Path(__file__).parents[1] / "formats/1/run/summary.json").read_text())
    assert ProfileOptions().model_dump() == stored["request"]["settings"]["profile_options"]
    assert ProfileOptions(rows={"Name": "West"}).model_dump()["rows"] == {"Name": "West"}
