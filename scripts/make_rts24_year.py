"""Write the profile of the scenario rts24-year.

python scripts/make_rts24_year.py > elecmarket_env/scenarios/rts24-year.csv

The load is the hourly model of the IEEE Reliability Test System (1979): the peak times a weekly, a daily
and an hourly percentage, for 52 weeks from a Monday. The wind is synthetic, and stands for no real site.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

PEAK = 5700  # MW: twice the system's own, as in rts24
FARMS = {33: 500, 34: 400}  # MW by unit
# fmt: off
WEEKLY = [
    86.2, 90.0, 87.8, 83.4, 88.0, 84.1, 83.2, 80.6, 74.0, 73.7, 71.5, 72.7, 70.4,
    75.0, 72.1, 80.0, 75.4, 83.7, 87.0, 88.0, 85.6, 81.1, 90.0, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88.0, 72.2, 77.6, 80.0, 72.9, 72.6, 70.5, 78.0, 69.5, 72.4,
    72.4, 74.3, 74.4, 80.0, 88.1, 88.5, 90.9, 94.0, 89.0, 94.2, 97.0, 100.0, 95.2,
]
DAILY = [93, 100, 98, 96, 94, 77, 75]
HOURLY = {  # on weekdays, and at weekends
    "winter": (
        [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63],
        [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81],
    ),
    "summer": (
        [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72],
        [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80],
    ),
    "other": (
        [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70],
        [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85],
    ),
}
# fmt: on


def load_shares() -> np.ndarray:
    days = []
    for week, weekly in enumerate(WEEKLY, 1):
        season = "winter" if week <= 8 or week >= 44 else "summer" if 18 <= week <= 30 else "other"
        days += [weekly * daily * np.array(HOURLY[season][day >= 5]) for day, daily in enumerate(DAILY)]
    return np.concatenate(days) / 1e6


def wind_shares(hours: int) -> np.ndarray:
    """Weibull speeds that keep 95% from hour to hour, half shared by the farms, on a cubic power curve."""
    shocks = np.random.RandomState(0).standard_normal((hours, 1 + len(FARMS)))  # this stream never changes
    weather = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], shocks, axis=0)
    speed = 9 * np.sqrt(-np.log(ndtr((weather[:, :1] + weather[:, 1:]) / np.sqrt(2))))
    return np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1) * (speed < 25)


if __name__ == "__main__":
    load = PEAK * load_shares()
    print("load", *(f"unit {unit}" for unit in FARMS), sep=",")
    for megawatts, wind in zip(load, wind_shares(len(load)) * list(FARMS.values())):
        print(f"{megawatts:.1f}", *(f"{each:.0f}" for each in wind), sep=",")
