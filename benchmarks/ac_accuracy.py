"""AC clearing against PGLib's baseline, IPOPT and PYPOWER, and how often it fails. Exits with 1 on a miss."""

import sys
import warnings

import numpy as np

import elecmarket_env as em
from tests.support.ac_reference import Ipopt, baseline, pypower, random_ac12_rounds, violation

from . import common

COMPARED = ("5_pjm", "14_ieee", "24_ieee_rts", "30_ieee", "39_epri", "57_ieee", "118_ieee", "300_ieee")


def check_baseline() -> bool:
    """Every typical case must match, and 90% of the others. Any other must be flagged."""
    printed, passed = baseline(), True
    common.print_header("group", "up to, buses", "cases", "match", "flagged", "differ", "retried", "shed")
    for group, buses, share in (("", 3200, 1.0), ("api", 300, 0.9), ("sad", 300, 0.9)):
        files = common.pglib_files(buses, group)
        outs = [em.Market(path, flow="ac").clear() for path in files]
        match = sum(f"{out.cost:.4e}" == printed[path.stem] for path, out in zip(files, outs))
        flagged = sum(out.status != em.Status.OPTIMAL for out in outs)
        differ, retried = len(files) - match - flagged, sum(out.safe_route for out in outs)
        shed = sum(out.shed.any() for out in outs)
        common.print_row(group or "typical", buses, len(files), match, flagged, differ, retried, shed)
        passed &= match >= share * len(files) and not differ
    return passed


def check_prices() -> bool:
    """A price may differ by 0.01 $/MWh, or 0.1% of the price if that is more."""
    rng, passed = np.random.default_rng(0), True
    common.print_header("case", "IPOPT: compared", "error, $/MWh", "PYPOWER: compared", "error, $/MWh", "MVA")
    for name in COMPARED:
        case, cells = common.pglib(name), []
        intercept, load = common.marked_up(case, rng, 20), common.varied_load(case, rng, 20)
        out = em.Market(case, flow="ac").clear(intercept=intercept, load=load)
        ipopt = Ipopt(case, 1e5, tol=1e-10, bound_relax_factor=0.0)
        for count, solve in ((20, ipopt.solve), (3, lambda *inputs, case=case: pypower(case, *inputs))):
            theirs = np.array([solve(intercept[i], load[i])[1] for i in range(count)])
            solved = ~np.isnan(theirs[:, 0])
            error = abs(out.lmp[:count] - theirs)[solved]
            passed &= bool((error <= np.maximum(0.01, 1e-3 * abs(theirs[solved]))).all())
            cells += [f"{solved.sum()} of {count}", error.max(initial=0.0)]
        common.print_row(name, *cells, violation(case, out, load))
        passed &= not out.status.any()
    return passed


def check_rounds() -> bool:
    common.print_header("ac12, congestion", "rounds", "retried", "unconverged", "congested", "shed")
    failed = 0
    for high in (False, True):
        market, inputs = random_ac12_rounds(high, 50_000)
        out = market.clear(**inputs)
        congested = abs(out.line_multiplier).max(axis=1) > 0.01
        counts = out.safe_route, out.status != 0, congested, out.shed.any(axis=1)
        common.print_row("high" if high else "low", len(out.cost), *(count.sum() for count in counts))
        failed += counts[1].sum()
    return failed <= 1


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # PYPOWER's
    common.print_machine("casadi", "pypower")
    results = []
    for check in (check_baseline, check_rounds, check_prices):
        results.append(check())
        print("passed\n" if results[-1] else "MISSED\n")
    sys.exit(not all(results))
