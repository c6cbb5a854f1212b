"""Any content gives a sound Case, or an InputError that names the file."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from elecmarket_env import InputError
from tests.grid.samples import M_FILE, TOML_FILE

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect", "error::RuntimeWarning")

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "150")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def words(text):
    return st.sampled_from(text.split())


NUMBERS = words("0 1 2 3 -1 0.5 1e308 1e-320 -1e14 inf -inf nan")
PIECES = NUMBERS | words("[ ] { } ( ) ; , : ' \" % # ... = . - ^ end if mpc true [] %{") | st.just("\n")
OPERATORS = words("+ - * / ^ .* ./ .^ : == < & | && ||")
EXPRESSIONS = st.recursive(
    NUMBERS | words("[] {} 'a' true end mpc mpc.bus mpc.gen mpc.gencost (1:0)"),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, OPERATORS, inner),
        st.builds("{}({})".format, words("- ~ + find sqrt isnan"), inner),
        st.builds("[{}{} {}]".format, inner, st.sampled_from(["", ",", ";"]), inner),
        st.builds("mpc.bus({}, {})".format, inner | st.just(":"), inner),
    ),
    max_leaves=5,
)
TARGETS = words(
    "x mpc.version mpc.baseMVA mpc.bus mpc.gen mpc.branch mpc.gencost mpc.dcline mpc.A mpc.a.b "
    "mpc.bus(:,3) mpc.gen(1,:) mpc.branch(end,6) mpc.gencost(:,4) mpc.gencost(1,5)"
)


@st.composite
def damaged(draw, text):
    parts = text.split(" ")
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.sampled_from([k for k, part in enumerate(parts) if part]))
        parts[place] = draw(PIECES | st.text(max_size=2)) + draw(st.sampled_from(["", parts[place]]))
    return " ".join(parts)


def assert_sound_or_refused(read, content):
    try:
        case = read(content)
    except InputError as error:
        assert str(error).startswith(str(read.path))
        return
    units, branches = case.units, case.branches
    assert np.isfinite(case.buses.load).all()
    assert (units.pmin <= units.pmax)[units.in_service].all()
    assert (units.slope >= 0).all()
    assert not case.has_costs or (np.diff(units.block_price) >= 0).all()
    assert (np.isfinite(branches.reactance) & (branches.limit > 0))[branches.in_service].all()


@fuzz
@given(st.binary() | st.text() | st.lists(PIECES).map(" ".join))
def test_any_content(read_m, read_toml, content):
    assert_sound_or_refused(read_m, content)
    assert_sound_or_refused(read_toml, content)


@fuzz
@given(damaged(M_FILE))
def test_damaged_matpower_file(read_m, text):
    assert_sound_or_refused(read_m, text)


@fuzz
@given(damaged(TOML_FILE))
def test_damaged_toml_file(read_toml, text):
    assert_sound_or_refused(read_toml, text)


@fuzz
@given(TARGETS, EXPRESSIONS)
def test_any_assignment(read_m, target, expression):
    assert_sound_or_refused(read_m, f"{M_FILE}{target} = {expression};")


@fuzz
@given(st.lists(st.floats(-1e14, 1e14), min_size=3, max_size=3), words(r"{!r} {:+.17e} {:.17G} ({!r})"))
def test_numbers_are_read_exactly(read_m, loads, style):
    row = " ".join(map(style.format, loads))
    assert read_m(f"{M_FILE}mpc.bus(:, 3) = [\n{row}\n];").buses.load.tolist() == loads
