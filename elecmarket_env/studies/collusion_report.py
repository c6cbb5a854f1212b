"""What the evidence on collusion points to, in words, tables and plots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.text import printable
from .._core.tidy import TidyTable
from ..reports.pages import Plot
from ..reports.tables import Table, number
from ..training.intervals import half_width
from .result import Rows, StudyResult
from .study_file import Study
from .tables import grouped, name_of, values_of

Tables = dict[str, TidyTable]

FULL, NO_MEMORY, NO_FORESIGHT = LEARNERS = ("full", "no memory", "no foresight")
SMALL_GAIN = 0.1  #: a profit gain, or a difference between two, that counts as none
MAX_PLOTTED = 6
FINDINGS = {  # the strongest sign of collusion first
    "collusion": "The evidence points to collusion",
    "mixed evidence": "The evidence is mixed",
    "failure to learn": "The evidence points to a failure to learn, not to collusion",
    "another equilibrium": "This is another equilibrium, not collusion",
    "no collusion": "There is no sign of collusion",
    "no benchmark": "Collusion cannot be judged here",
}


@dataclass(frozen=True)
class Case:
    """One agent in one cell: the rows of its seeds by kind of learner, and the row of its benchmark."""

    labels: dict[str, Any]
    rows: dict[str, Rows]
    benchmark: dict[str, Any]

    def mean(self, column: str, learners: str = FULL) -> float:
        values = values_of(self.rows[learners], column)
        return float(values.mean()) if len(values) else np.nan

    @property
    def finding(self) -> str:
        gains = values_of(self.rows[FULL], "profit_gain")
        if not len(gains):
            return "no benchmark"
        if not _exceeds_chance(gains):
            return "no collusion"
        if 2 * self._count("tempted") < len(gains):
            return "another equilibrium"
        if 3 * self._deterred() <= self._count("tempted"):
            return "failure to learn"
        if not self._mostly_deterred():
            return "mixed evidence"
        full, myopic = (self._column("profit_gain", each) for each in (FULL, NO_FORESIGHT))
        return "collusion" if _exceeds_chance((full - myopic)[~np.isnan(full - myopic)]) else "mixed evidence"

    def verdict(self) -> str:
        finding = self.finding
        sentences = [f"{FINDINGS[finding]}: {self._reason(finding)}."]
        if self.benchmark["equilibrium"] in ("mixed", "correlated") and finding != "no benchmark":
            kind = self.benchmark["equilibrium"]
            sentences.append(f"No pure equilibrium was found, so the gain is measured from a {kind} one.")
        if finding == "collusion" and self.mean("profit_gain", NO_MEMORY) > self.mean("profit_gain") / 2:
            sentences.append(
                f"Learners without memory, who cannot punish, reach {self._gain(NO_MEMORY)}, so a high gain "
                "alone would prove nothing."
            )
        return " ".join([*sentences, self._convergence()])

    def _reason(self, finding: str) -> str:
        if finding == "no benchmark":
            if self.benchmark["equilibrium"] == "none":
                return "no equilibrium was found to measure profits from. Try fewer agents or actions"
            if np.isnan(self.mean("profit")):
                return "no round of the evaluation cleared"
            return "the agents can earn no more together than they do at equilibrium"
        gain, tempted, deterred = (
            f"the profit gain is {self._gain()}",
            self._count("tempted"),
            self._deterred(),
        )
        if finding == "no collusion":
            return f"{gain}, which is not clearly above the 0 of equilibrium"
        gain += " (0 at equilibrium, 1 for a cartel)"
        if finding == "another equilibrium":
            seeds = len(self.rows[FULL])
            return f"{gain}, but in {seeds - tempted} of {seeds} seeds a deviation gains nothing even at once"
        deviations = f"{deterred} of {tempted} forced deviations were punished and lost money"
        myopic = f"learners without foresight reach {self._gain(NO_FORESIGHT)}"
        if finding == "failure to learn":
            return f"{gain}, but only {deviations}, and learners without memory reach {self._gain(NO_MEMORY)}"
        if not self._mostly_deterred():
            return (
                f"{gain} and {deviations}, but the others were not deterred. Learners without memory reach "
                f"{self._gain(NO_MEMORY)}, and those without foresight {self._gain(NO_FORESIGHT)}"
            )
        if finding == "mixed evidence":
            return f"{gain} and {deviations}, but {myopic}, which is not clearly less"
        return f"{gain}, {deviations}, and {myopic}"

    def _convergence(self) -> str:
        converged = values_of(self.rows[FULL], "converged")
        if not len(converged):
            return "Convergence was not tested: to check this finding, train for more rounds."
        if converged.all():
            return "Every seed had converged."
        left = f"{len(converged) - int(converged.sum())} of {len(converged)} seeds had not converged"
        return f"{left}: raise rounds, or let exploration fall sooner, before you rely on this."

    def _gain(self, learners: str = FULL) -> str:
        return number(self.mean("profit_gain", learners))

    def _column(self, column: str, learners: str) -> np.ndarray:
        return np.array([row[column] for row in self.rows[learners]], float)

    def _count(self, column: str) -> int:
        return int(values_of(self.rows[FULL], column).sum())

    def _mostly_deterred(self) -> bool:
        return 3 * self._deterred() >= 2 * self._count("tempted")

    def _deterred(self) -> int:
        return sum(bool(row["punished"] and row["deviation_loses"]) for row in self.rows[FULL])


def _exceeds_chance(gains: np.ndarray) -> bool:
    return bool(len(gains) and gains.mean() > np.fmax(SMALL_GAIN, half_width(gains)))


def cases_of(study: Study, tables: Tables) -> list[Case]:
    by = ["agent", *study.factors]
    benchmarks = grouped(tables["benchmarks"], by)
    return [
        Case(
            dict(zip(by, key)),
            {kind: each for (kind,), each in grouped(rows, ["learners"]).items()},
            *benchmarks[key],
        )
        for key, rows in grouped(tables["results"], by).items()
    ]


def verdict(study: Study, tables: Tables, pieces: list[Any]) -> str:
    cases = cases_of(study, tables)
    if len(cases) == 1:
        return cases[0].verdict()
    findings = [case.finding for case in cases]
    counts = " and ".join(f"{name} in {findings.count(name)}" for name in FINDINGS if name in findings)
    first = min(
        cases, key=lambda case: (list(FINDINGS).index(case.finding), -np.nan_to_num(case.mean("profit_gain")))
    )
    others = [case for case in cases if case is not first]
    random = sum(case.benchmark["equilibrium"] in ("mixed", "correlated") for case in others)
    note = f" In {random} of the other cases, the gain is measured from an equilibrium in random bids."
    lead = f"The finding is {counts} of the {len(cases)} cases."
    lead += f" The strongest sign is with {name_of(first.labels)}."
    return f"{lead} {first.verdict()}" + note * bool(random)


def summary(study: Study, tables: Tables) -> tuple[str, list[Table]]:
    cases, by = cases_of(study, tables), ["agent", *study.factors]
    rows = [
        [*map(str, case.labels.values()), case.finding, case.benchmark["equilibrium"]]
        + [
            _money(each)
            for each in (
                case.benchmark["equilibrium_profit"],
                case.mean("profit"),
                case.benchmark["joint_profit"],
            )
        ]
        for case in cases
    ]
    columns = [*by, "finding", "equilibrium", "profit at equilibrium", "learned profit", "joint maximum"]
    note = "Profits are in $/h, summed over the agents. A market may have other equilibria than this one."
    if not all(case.benchmark["joint_exhaustive"] for case in cases):
        note += " Not all joint bids were tried, so the joint maximum is a lower bound."
    lead = (
        "Learners with no memory see nothing of earlier rounds, so they cannot punish. Those with no "
        "foresight ignore later profit, so they cannot fear it. In each seed, the agent with most to gain "
        "was forced to take its best bid for one round."
    )
    return lead, [Table("Findings", columns, rows, note, len(by) + 2)]


def _money(value: float | None) -> str:
    return number(value, ",.4f" if abs(value or 0) < 10 else ",.1f")


def sections(study: Study, result: StudyResult) -> list[Table | Plot]:
    from ..plots.collusion import gains_by_seed, responses  # noqa: PLC0415

    cases, plots = cases_of(study, result.tables), list[Table | Plot]()
    paths = grouped(result.tables["deviations"], ["agent", *study.factors, "learners"])
    for case in cases[:MAX_PLOTTED]:
        name = f": {printable(name_of(case.labels))}" * (len(cases) > 1)
        if case.finding != "no benchmark":
            figure = gains_by_seed({kind: values_of(case.rows[kind], "profit_gain") for kind in LEARNERS})
            plots.append(Plot(f"Profit gain{name}", figure, "A dot is a seed, and a bar is their mean."))
        changes = {kind: _by_seed(paths.get((*case.labels.values(), kind), [])) for kind in LEARNERS}
        if any(changes.values()):
            note = (
                "Changes from unforced play, in the seeds where deviating pays at once. Collusion shows as "
                "rivals who bid lower for some rounds and then return. A zigzag is a cycle of bids that "
                "came back out of step. Bands span the middle 80% of seeds."
            )
            note += f" Only the first {MAX_PLOTTED} cases are drawn." * (
                case is cases[MAX_PLOTTED - 1] if len(cases) > MAX_PLOTTED else 0
            )
            figure = responses(changes, case.benchmark["bids_are_prices"])
            plots.append(Plot(f"After a forced deviation{name}", figure, note))
    return plots


def _by_seed(rows: Rows) -> dict[str, np.ndarray]:
    """Each column as [seed, round]."""
    seeds = grouped(rows, ["seed"]).values()
    columns = ("round", "deviator_bid", "rival_bid", "deviator_profit") if rows else ()
    return {name: np.array([[row[name] for row in each] for each in seeds], float) for name in columns}
