"""Any profile or .mat file gives a sound result, or an InputError that names the file."""

import contextlib
import io
import os
import random
import re

import numpy as np
import pytest
from pypower.case9 import case9
from scipy.io import savemat

from elecmarket_env import InputError, load_profile
from tests.grid.samples import Reader
from tests.grid.test_fuzz import assert_sound_or_refused

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect", "error::RuntimeWarning")

ROUNDS = 5 * int(os.environ.get("FUZZ_EXAMPLES", "150"))
FILES = [
    "time,load,unit 1\n2024-03-31 00:00,1.5,2\n2024-03-31 01:00,2,0\n2024-03-31 03:00,3,1\n",
    "Title\ndate;hour;bus 2 (kWh)\n27.10.2024;1;1.200,5\n27.10.2024;2;7\n27.10.2024;3;-\n27.10.2024;3;8\n",
    "year\tmonth\tday\tperiod\tload\n2024\t2\t28\t24\t5\n2024\t2\t29\t1\t6\n",
    "time (UTC),load\n1/2/24 11:00 PM+01:00,5\n1/3/24 12:00 AM+01:00,6\n",
    "time,load\n45322.5,1\n45322.75,2\n",
    "day,hour,minute,load\n1,23,30,1\n2,0,0,2\n",
    "load\n1\n2\n",
    "from,to,zone,load\n2024-10-27 02:00,02:30,A,1\n2024-10-27 02:00,02:30,B,2\n2024-10-27 02:30,03:00,A,3\n",
    "HourUTC,HE,DSTFlag,load\n2024-11-03 06:00,2024-11-03 02:00,N,1\n2024-11-03 07:00,2024-11-03 02*,Y,2\n",
    "date,hour,interval,load,unit\n2024-03-10,2,1,5,kWh\n2024-03-10,2,2,6,kWh\n2024-03-10,4,1,7,kWh\n",
    "MTU (CET),load\n31.03.2024 01:00 (CET) - 03:00 (CEST),1\n31.03.2024 03:00 - 04:00,2\n",
    f"date,{','.join(map(str, range(1, 25)))}\n2024-03-31{',1' * 23}\n",
]
PIECES = [
    *[
        "0",
        "1",
        "2",
        "12",
        "24",
        "25",
        "31",
        "60",
        "99",
        "1000",
        "8999",
        "20240131",
        "1700000000",
        "1e14",
        "1e999",
        "nan",
        "inf",
        "Jan",
        "PM",
        "Z",
        "T",
        "Total",
    ],
    *["time", "date", "year", "month", "day", "hour", "minute", "period", "load", "bus", "unit", "MWh"],
    *",;\t\n\"'.:/-+()# \r\0\xa0\u0663\xb2",
    "",
    "9" * 5000,
]
OPTIONS = {
    "period_hours": [1, 0.25, 24, 7],
    "timezone": ["Europe/Berlin", "America/Santiago"],
    "gaps": ["hold", "interpolate", "skip"],
    "duplicates": ["mean", "last", "sum"],
    "rows": [{"zone": "A"}, {"zone": {"A": "unit 1", "*": "load"}}],
    "stamps": ["start", "end"],
    "date_order": ["mdy", "ymd"],
    "decimal": [".", ","],
    "encoding": ["cp1251", "utf-16"],
    "columns": [{"*": "ignore"}, {"column 1": "load"}, {"time": "hour"}],
}


def assert_sound(profile):
    assert len(profile) and 0 < profile.period_hours <= 24
    assert profile.day[0] == 0 and np.isin(np.diff(profile.day), (0, 1)).all()
    assert ((profile.hour >= 0) & (profile.hour < 24)).all() and profile.label(-1)
    assert np.isfinite(profile.bus_load).all() and (profile.load is None or np.isfinite(profile.load).all())
    assert (np.isfinite(profile.capacity) & (profile.capacity >= 0)).all()


def test_damaged_profiles(tmp_path):
    rng, path, loaded = random.Random(0), tmp_path / "x.csv", 0
    for _ in range(ROUNDS):
        parts = re.findall(r"\w+|\W", rng.choice(FILES))
        for _ in range(rng.randint(0, 3)):
            parts[rng.randrange(len(parts))] = rng.choice(PIECES)
        path.write_bytes("".join(parts).encode() if rng.random() < 0.97 else rng.randbytes(30))
        options = {key: rng.choice(values) for key, values in OPTIONS.items() if rng.random() < 0.15}
        try:
            assert_sound(load_profile(path, **options))
            loaded += 1
        except InputError as error:
            assert str(error).startswith(str(path))
    assert loaded > ROUNDS / 20


def test_any_columns():
    rng, loaded = random.Random(0), 0
    cells = [
        0,
        1,
        2,
        24,
        0.5,
        -1,
        1e300,
        np.nan,
        45322,
        None,
        True,
        "",
        "1,5",
        "2024-01-01",
        "5:00",
        [],
        b"1",
    ]
    headers = ["time", "date", "year", "month", "day", "hour", "minute", "period", "unit 1", "bus 1", 3, None]
    for _ in range(ROUNDS):
        rows, pool = rng.randint(0, 3), cells[: rng.choice([4, 9, 99])]
        source = {key: rng.choices(pool, k=rows) for key in ["load", *rng.sample(headers, rng.randint(0, 3))]}
        options = {key: rng.choice(values) for key, values in OPTIONS.items() if rng.random() < 0.1}
        with contextlib.suppress(InputError):
            assert_sound(load_profile(source, **options))
            loaded += 1
    assert loaded > ROUNDS / 20


@pytest.mark.parametrize("compressed", [False, True])
def test_damaged_mat_files(compressed, tmp_path):
    rng, saved = random.Random(0), io.BytesIO()
    savemat(saved, {"mpc": case9()}, do_compression=compressed)
    for _ in range(ROUNDS // 3):
        data = bytearray(saved.getvalue())
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(124, rng.choice([500, len(data)]))] = rng.choice(
                [0, 1, 255, rng.randrange(256)]
            )
        assert_sound_or_refused(Reader(tmp_path / "x.mat"), bytes(data[: rng.choice([None, None, 300])]))
