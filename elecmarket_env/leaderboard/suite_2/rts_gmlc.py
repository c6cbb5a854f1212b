"""RTS-GMLC as the two-settlement task plays it."""

from dataclasses import replace
from functools import cache
from typing import Any

from ...game import load_scenario
from ...grid import Profile, load_case, load_profile
from ...grid.profiles.profile import SERIES

EVERY = 3  #: one day in this many is kept, because each is scheduled once before any play
AREA_3 = slice(6, 9)  #: among the bundled scenario's companies


@cache
def settings_from_data() -> dict[str, Any]:
    """One company owns the thermal units of area 3. All units are always on, and have no least output.

    So no search for a commitment, whose result may differ between solvers, stands behind a score.
    """
    case, bundled = load_case("rts-gmlc"), load_scenario("rts-gmlc")
    assert bundled.settings.owners
    return {
        "case": replace(case, units=replace(case.units, pmin=0 * case.units.pmin)),
        "hours_on": [list(range(1, 25))] * len(bundled.case.units),
        "owners": [sorted(unit for company in bundled.settings.owners[AREA_3] for unit in company)],
        "profile": _thinned(load_profile("rts-gmlc")),
        "real_time_profile": _thinned(load_profile("rts-gmlc/REAL_TIME")),
    }


def _thinned(profile: Profile) -> Profile:
    kept, names = profile.day % EVERY == 0, ("hour", "time", *SERIES)
    columns = {name: values[kept] for name in names if (values := getattr(profile, name)) is not None}
    return replace(profile, day=profile.day[kept] // EVERY, **columns)
