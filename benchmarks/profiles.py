"""The time to load one year and ten years of hourly profile, beside the last release and pandas.read_csv.

python -m benchmarks.profiles
"""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import elecmarket_env as em

from .common import RELEASE, beside_release, print_header, print_machine, print_row, race

STYLES = {  # how pandas writes and reads the file, its dates, and our options
    "ISO dates, commas": ({}, "%Y-%m-%d %H:%M", {}),
    "local times, semicolons": (
        {"sep": ";", "decimal": ","},
        "%d.%m.%Y %H:%M",
        {"timezone": "Europe/Berlin"},
    ),
}


def write(path: Path, years: int, dialect: dict[str, str], dates: str, zone: str | None) -> None:
    index = pd.date_range("2015-01-01", periods=8760 * years, freq="h", tz=zone, name="time")
    values = np.random.default_rng(0).uniform(0, 2000, (len(index), 4)).round(2)
    frame = pd.DataFrame(values, index.tz_localize(None), ["load", "unit 1", "unit 2", "unit 3"])
    frame.to_csv(path, date_format=dates, **dialect)


def processor_seconds(work: partial) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def seconds_to_load(path: str, options: dict[str, str]) -> float:
    import time

    from elecmarket_env import load_profile

    readings = [time.process_time()]
    for _ in range(3):
        load_profile(path, **options)
        readings.append(time.process_time())
    return min(after - before for before, after in zip(readings, readings[1:]))  # noqa: RUF007


def main() -> None:
    print_machine("pandas")
    print_header("File", "1 year, ms", "10 years, ms", f"Against {RELEASE}", "Against pandas")
    with TemporaryDirectory() as folder:
        one, ten = Path(folder, "one.csv"), Path(folder, "ten.csv")
        for style, (dialect, dates, options) in STYLES.items():
            for path, years in ((one, 1), (ten, 10)):
                write(path, years, dialect, dates, options.get("timezone"))
            works = {
                "one": partial(em.load_profile, one, **options),
                "ten": partial(em.load_profile, ten, **options),
                "pandas": partial(pd.read_csv, ten, parse_dates=["time"], date_format=dates, **dialect),
            }
            took = race(5, **{name: partial(processor_seconds, work) for name, work in works.items()})
            release, ours = beside_release(seconds_to_load, str(ten), options, repeats=3)
            print_row(
                style, 1e3 * took["one"], 1e3 * took["ten"], ours / release, took["ten"] / took["pandas"]
            )


if __name__ == "__main__":
    main()
