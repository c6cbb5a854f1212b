"""`elecmarket clear` for a scenario with a profile."""

import numpy as np

from ..clearing import Clearing
from ..clearing.result import is_congested
from ..grid import Case
from ..grid.profiles import Profile
from ..reports.tables import Table, number

MAX_PERIODS = 48


def profile_tables(case: Case, profile: Profile, result: Clearing) -> list[Table]:
    live, binding = np.flatnonzero(case.buses.in_service), is_congested(result.line_multiplier)
    lmp = result.lmp[:, live]
    periods = [
        [profile.label(period), number(np.maximum(result.dispatch[period], 0).sum(), ",.1f")]
        + [number(value) for value in (lmp[period].mean(), lmp[period].min(), lmp[period].max())]
        + [str(binding[period].sum()), number(result.shed[period].sum(), ",.1f")]
        for period in range(min(len(profile), MAX_PERIODS))
    ]
    note = "Prices are over the buses, unweighted. "
    note += f"These are the first {MAX_PERIODS} periods. --json and --out give all." * (
        len(profile) > MAX_PERIODS
    )
    buses = [
        [
            str(case.buses.number[bus]),
            *(number(figure(prices)) for figure in (np.nanmean, np.nanmin, np.nanmax)),
        ]
        for bus, prices in zip(live, lmp.T)
    ]
    lines = [
        [case.branch_label(row), number(binding[:, row].mean(), ".1%")]
        for row in np.flatnonzero(binding.any(axis=0)).tolist()
    ]
    return [
        Table(
            "Periods",
            ["period", "output MW", "mean LMP", "lowest", "highest", "congested", "shed MW"],
            periods,
            note,
        ),
        Table("Buses", ["bus", "mean LMP", "lowest", "highest"], buses, "In $/MWh, over all periods."),
        Table(
            "Lines", ["congested line", "share of periods"], lines, "" if lines else "No line is congested."
        ),
    ]
