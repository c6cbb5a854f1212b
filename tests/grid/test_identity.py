"""Optional columns must not change the digest by which a stored run knows its grid."""

import pickle
from dataclasses import MISSING, fields, replace

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.grid.editing import with_units
from elecmarket_env.reports.request import digest_of_case
from tests.clearing.test_dc_lines import linked

TABLES = ("buses", "branches", "units", "dc_lines")


@pytest.mark.parametrize("ac", [False, True])
def test_digests_of_release_0_1_0(ac):
    stored = {"pjm5": "d10de7124cb3d61e", "ac12": "df180b2ad9ccf831", "rts24-dayahead": "ff308fb840cd63c7"}
    assert {name: digest_of_case(em.load_case(name), ac) for name in stored} == stored


def test_an_optional_column_counts_where_it_has_an_effect():
    case = em.load_case(linked() | {"branch": [[1, 2, np.nan, 0.1, 0, 0, 0, 0, 0, 0, 1]]})
    case = replace(case, buses=replace(case.buses, vmin=[0, 0], vmax=[2, 2]))
    seen = {digest_of_case(case, True)}
    for name in TABLES:
        for column in (each for each in fields(getattr(case, name)) if each.default is not MISSING):
            other = replace(case, **{name: replace(getattr(case, name), **{column.name: 1})})
            assert (digest_of_case(other, False) == digest_of_case(case, False)) == column.metadata["ac_only"]
            assert digest_of_case(other, True) not in seen
            seen.add(digest_of_case(other, True))


def test_optional_columns_fit_the_length_of_their_table():
    case = em.load_case("pjm5")
    first = {
        each.name: getattr(case.units, each.name)[:2]
        for each in fields(case.units)
        if each.default is MISSING
    }
    assert replace(case.units, **first).qmax_intercept.tolist() == [np.inf] * 2
    longer = with_units(case, bus=[0], block_price=np.ones((1, 1)))
    assert pickle.loads(pickle.dumps(longer)).units.vmax.tolist() == [np.inf] * 6
