"""The papers' printed tables, in tests/papers.

A table is {"printed", "tol"}. A cell of null was not printed. "mismatch" lists misprints, each with
the value that follows from the paper's own data. Keys that start with "computed" are not in the papers:
they come from general-purpose QP solvers and finite differences.
"""

import json
from pathlib import Path

import numpy as np


def tables_of(paper):
    return json.loads((Path(__file__).parent.parent / "papers" / f"{paper}.json").read_text())


def assert_printed(values, table):
    expected = np.array(table["printed"], float)
    for misprint in table.get("mismatch", ()):
        expected[tuple(misprint["at"])] = misprint["computed"]
    values, printed = np.asarray(values, float), ~np.isnan(expected)
    assert values.shape == expected.shape
    np.testing.assert_allclose(values[printed], expected[printed], rtol=0, atol=table["tol"])
