"""Profile files as people save them: each spelling gives the same numbers, or a refusal with its line."""

from datetime import datetime, timedelta

import pytest

from elecmarket_env import InputError, load_profile

CLEAN = """\
time,load,bus 2,unit 1
2024-01-31 22:00,950.5,-2,1200
2024-01-31 23:00,1025.25,0,80
2024-02-01 00:00,1100,3.5,0
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TIMES = [datetime(2024, 1, 31, 22) + timedelta(hours=k) for k in range(3)]
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "year.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_profile(path, **options)

    return read


def assert_clean(profile):
    assert (profile.name, profile.period_hours, len(profile)) == ("year", 1, 3)
    assert (profile.day.tolist(), profile.hour.tolist()) == ([0, 0, 1], [22, 23, 0])
    assert profile.label(2) == "2024-02-01 00:00"
    assert profile.load == pytest.approx([950.5, 1025.25, 1100], rel=1e-14)
    assert (profile.buses.tolist(), profile.bus_load.tolist()) == ([2], [[-2], [0], [3.5]])
    assert (profile.units.tolist(), profile.capacity.tolist()) == ([1], [[1200], [80], [0]])


def with_times(header, spell):
    rows = [f"{spell(time)},{line.partition(',')[2]}\n" for time, line in zip(TIMES, BODY.splitlines())]
    return f"{header},load,bus 2,unit 1\n" + "".join(rows)


def series(header, times):
    return f"{header},load\n" + "".join(f"{time},{k}\n" for k, time in enumerate(times))


SPELLINGS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Größe für 2024\n" + EUROPEAN.replace("1025", "1\xa0025")).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1025", "1.025").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1025.25", '"1,025.25"').replace("1200", '"1,200"'),
    "apostrophes": CLEAN.replace("1025", "1'025"),
    "minus signs": CLEAN.replace(",-2", ",\u22122"),
    "brackets": CLEAN.replace(",-2", ",(2)"),
    "title": "Load\nDate,2024-03-01\nAll figures in MW, hourly\n,,,\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty column": CLEAN.replace("\n", ",\n"),
    "total row": CLEAN + "Total,3075.75,1.5,1280\n",
    "headers": 'Timestamp , Demand [MW],BUS_2_MW,"Gen1\n(MWh)"\n' + BODY,
    "kilowatts": CLEAN.replace("load", "load_kw")
    .replace("950.5", "950500")
    .replace("1025.25", "1025250")
    .replace("1100", "1.1E6"),
    "units row": CLEAN.replace("unit 1\n", "unit 1\n,GW,MW,-\n")
    .replace("950.5", "0.9505")
    .replace("1025.25", "1.02525")
    .replace("1100", "1.1"),
    "newest first": "\n".join([CLEAN.splitlines()[0], *BODY.splitlines()[::-1]]),
    "row numbers": with_times(",time", lambda time: f"{TIMES.index(time)},{time}"),
    "serial numbers": with_times("time", lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.5f}"),
    "unix": with_times("time", lambda t: int((t - datetime(1970, 1, 1)).total_seconds())),
    "periods": with_times("Year,Month,Day,Period", lambda t: f"{t:%Y,%m,%d},{t.hour + 1}"),
    "hours from 1": with_times("date,hour", lambda t: f"{t:%F},{t.hour + 1}"),
    "24:00": with_times("date,time", lambda t: f"{t:%F},{t.hour + 1}:00"),
    "ends": with_times("interval end", lambda t: t + timedelta(hours=1)),
    "ranges": with_times("MTU", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}"),
    "clock ranges": with_times("date,time", lambda t: f"{t:%F,%H}:00-{t.hour + 1:02}:00"),
    "bare midnight": CLEAN.replace(" 00:00", ""),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(read, name):
    assert_clean(read(SPELLINGS[name]))


@pytest.mark.parametrize(
    ("header", "style"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("time", "%Y-%m-%d %H:%M:%S-05:00"),
        ("time", "%Y/%m/%d %H:%M CET"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%y %I:%M:%S %p"),
        ("time", "%d.%m.%Y %H.%M"),
        ("time", "%d-%b-%y %H:%M"),
        ("time", '"%A, %B %d, %Y %I %p"'),
        ("time", "%Y%m%d%H"),
        ("time", "%Y%m%dT%H%M"),
        ("", "%Y-%m-%d %H:%M"),
        ("date,time", "%d/%m/%Y,%H:%M"),
        ("year,month,day,hour,minute", "%Y,%b,%d,%H,%M"),
    ],
)
def test_date_spellings(read, header, style):
    assert_clean(read(with_times(header, lambda time: time.strftime(style))))


def test_columns_are_renamed_and_keep_their_units(read):
    text = "Zeit;Нагрузка [GW];Wind;Note\n31.01.2024 22:00;1,5;800;ok\n31.01.2024 22:30;2;0;\n"
    columns = {"zeit": "time", "Нагрузка": "load", "Wind": "unit 3 (kWh)", "*": "ignore"}
    profile = read(text.encode("cp1251"), columns=columns, encoding="cp1251")
    assert (profile.load.tolist(), profile.units.tolist()) == ([1500, 2000], [3])
    assert profile.capacity.tolist() == [[1.6], [0]]


def test_a_file_without_a_header(read):
    assert read("5\n6.5\n", columns={"column 1": "load"}).load.tolist() == [5, 6.5]


@pytest.mark.parametrize(
    ("text", "options", "load"),
    [
        ("load\n1,5\n2,25", {}, [1.5, 2.25]),
        ("hour;load\n0;1.234\n1;987", {"decimal": ","}, [1234, 987]),
        ("hour;load\n0;1.234\n1;987", {"decimal": "."}, [1.234, 987]),
        ("hour,load\n0,1.234\n1,987", {}, [1.234, 987]),
        ("hour\tload\n0\t850.125\n1\t3.000", {}, [850.125, 3]),
        ("hour;load\n0;1.234.567\n1;1.000", {}, [1234567, 1000]),
        ("hour,load\n0,1\n3,4\n4,\n5,0", {"gaps": "interpolate"}, [1, 2, 3, 4, 2, 0]),
        ("hour,load\n0,1\n3,4\n4,n/a\n5,", {"gaps": "hold"}, [1, 1, 1, 4, 4, 4]),
        ("hour,load\n0,1\n1,2\n1,6\n2,0", {"duplicates": "first"}, [1, 2, 0]),
        ("hour,load\n0,1\n1,2\n1,6\n2,0", {"duplicates": "last"}, [1, 6, 0]),
        ("hour,load\n0,1\n1,2\n1,6\n2,0", {"duplicates": "mean"}, [1, 4, 0]),
        ("load (MWh)\n1\n2", {"period_hours": 0.25}, [4, 8]),
        ("load (MWh/h)\n1\n2", {"period_hours": 0.25}, [1, 2]),
    ],
)
def test_values(read, text, options, load):
    assert read(text, **options).load.tolist() == load


@pytest.mark.parametrize(
    ("header", "times", "options", "period_hours", "last"),
    [
        ("hour", range(1, 50), {}, 1, "day 2 00:00"),
        ("hour", [*range(24), 0, 1], {}, 1, "day 1 01:00"),
        ("time (h)", [0, 0.333, 0.667], {}, 1 / 3, "day 0 00:40"),
        ("time (min)", [0, 15, 30], {}, 0.25, "day 0 00:30"),
        ("time", ["23:00", "23:30", "00:00"], {}, 0.5, "day 1 00:00"),
        ("period", [*range(1, 49), 1, 2], {}, 0.5, "day 1 00:30"),
        ("period", range(1, 98), {"period_hours": 0.25}, 0.25, "day 1 00:00"),
        ("year,month,day,period", [f"2020,1,1,{k + 1}" for k in range(288)], {}, 1 / 12, "2020-01-01 23:55"),
        ("date", ["01/02/2024", "02/02/2024"], {}, 24, "2024-02-02 00:00"),
        ("date", ["02/01/2024", "02/02/2024"], {}, 24, "2024-02-02 00:00"),
        ("time", ["01/02/2024 5:00"], {"date_order": "mdy"}, 1, "2024-01-02 05:00"),
        ("time", ["2024-01-01 23:00", "2024-01-02 00:00"], {"stamps": "end"}, 1, "2024-01-01 23:00"),
        ("time (UTC)", ["2024-07-01 23:00"], {"timezone": "Europe/Berlin"}, 1, "2024-07-02 01:00"),
    ],
)
def test_time_axes(read, header, times, options, period_hours, last):
    profile = read(series(header, times), **options)
    assert (profile.period_hours, profile.label(-1), len(profile)) == (period_hours, last, len(times))


def test_whole_days_may_be_skipped(read):
    profile = read(series("date,hour", ["2024-02-28,22", "2024-02-28,23", "2024-03-01,0"]), gaps="skip")
    assert (profile.day.tolist(), profile.label(2)) == ([0, 0, 1], "2024-03-01 00:00")


SPRING, AUTUMN = [0, 1, *range(3, 24)], [0, 1, 2, *range(2, 24)]


@pytest.mark.parametrize(("date", "hours"), [("2024-03-31", SPRING), ("2024-10-27", AUTUMN)])
def test_clock_changes(read, date, hours):
    before, after = (1, 2) if hours is SPRING else (2, 1)
    offsets = [before if k < 2 + (hours is AUTUMN) else after for k in range(len(hours))]
    naive = series("time", [f"{date} {hour}:00" for hour in hours])
    zone = {"timezone": "Europe/Berlin"}
    for text, options in [
        (naive, zone),
        (series("time", [f"{date}T{hour:02}:00+0{offset}:00" for hour, offset in zip(hours, offsets)]), {}),
        (series("date,hour ending", [f"{date},{hour + 1}" for hour in hours]), zone),
        (series("time", [f"{date} {hour}:00" for hour in [*hours[1:], 24]]), zone),
        (series("date,period", [f"{date},{k + 1}" for k in range(len(hours))]), zone),
    ]:
        profile = read(text, **options)
        assert (profile.hour.tolist(), profile.load.tolist()) == (hours, list(range(len(hours))))
        assert (profile.period_hours, profile.day.max()) == (1, 0)
    with pytest.raises(InputError, match=r"line [45]: .*option timezone"):
        read(naive)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "holds no table"),
        ("time,load\n", {}, "no rows"),
        ("hour\n1", {}, "no column of values"),
        ("hour,wind\n1,2", {}, "'wind' is not a time.*option columns"),
        ("5\n6", {}, "'column 1' is not a time"),
        ("hour,load,\n0,950,5", {}, "'column 3' is not a time"),
        ("load (p.u.)\n1", {}, "not in a known unit"),
        ("Wind %\n1", {"columns": {"Wind %": "unit 1"}}, "not in a known unit"),
        ("x (1000 MW)\n1", {"columns": {"x": "load"}}, "not in a known unit"),
        ("x (kW)\n1", {"columns": {"x": "load (MW)"}}, "another unit"),
        ("Figures in kW\nload\n1", {}, "mentions kW"),
        ("load\n1", {"columns": {"lod": "load"}}, "no such column. Did you mean 'load'"),
        ("load,Demand\n1,2", {}, "hold the same load"),
        ("unit 0\n1", {}, "count from 1"),
        ("unit 1\n1\n-1", {}, "line 3: '-1' .* is negative"),
        ("hour,load\n0,950,5", {}, "line 2: the row has 3 cells"),
        ('hour,load\n0,"1\n1,2', {}, "line 2: this is not valid CSV"),
        ("hour;load\n0;987\n1;1.234", {}, "line 3: '1.234' .* is ambiguous.*option decimal"),
        ("hour\tload\n0\t1,234", {}, "line 2: '1,234' .* is ambiguous"),
        ("hour;load\n0;1,5\n1;2.5", {}, "line 3: '2.5' .* with a decimal comma"),
        ("load\n1\n\ninf", {}, "line 4: 'inf' .* not a number"),
        ("load\n1e999", {}, "line 2: .* too large"),
        ("hour,load\n0,1\n1,", {}, "line 3: .* is missing"),
        ("hour,load\n0,\n1,1", {"gaps": "hold"}, "line 2: .* at the edge"),
        (series("hour", [0, 1, 2, 5]), {}, "line 5: day 0 05:00 follows day 0 02:00.*option gaps"),
        (series("hour", [0, 1, 2, 5]), {"gaps": "skip"}, "line 5: .*follows"),
        (series("hour", [0, 1, 2, 2.5]), {"gaps": "hold"}, "line 5: .*equal length"),
        (series("hour", [0, 1, 1]), {}, "line 4: .* duplicate of line 3"),
        (series("hour", [0, 1, 3, 2, 4]), {}, "line 5: .*before the row above"),
        (CLEAN, {"period_hours": 0.5}, "rows are 1 h apart"),
        (series("time", ["01/02/2024 00:00", "01/02/2024 01:00"]), {}, "line 2: .* ambiguous.*date_order"),
        (series("date", ["13/01/2024", "01/14/2024"]), {}, "line 3: .* in the order dmy"),
        (series("date", ["2023-02-28", "2023-02-29"]), {}, "line 3: .* not a date"),
        (series("time", ["2024-01-01 00:00Z", "2024-01-01 01:00"]), {}, "line 3: .*UTC offset"),
        (series("time", ["2024-03-31 02:00"]), {"timezone": "Europe/Berlin"}, "line 2: the clocks .* skip"),
        (series("time,hour", ["2024-01-01 01:00,1"]), {}, "both give the time"),
        (series("date,period", ["2024-01-01,25"]), {"period_hours": 1}, "line 2: .* past the end"),
        (series("hour", [0, 1, 2, 10**8]), {"gaps": "hold"}, "size limit"),
        (b"PK\x03\x04\0\0", {}, "binary file"),
    ],
)
def test_refused(read, text, options, message):
    with pytest.raises(InputError, match=rf"year\.csv[:,] .*{message}"):
        read(text, **options)


@pytest.mark.parametrize(("piece", "count"), [("1\n", 2_100_000), (",", 21_000_000), ("a,", 60_000)])
def test_oversized_files_are_refused(read, piece, count):
    with pytest.raises(InputError, match="size limit"):
        read("load" + piece * count)
