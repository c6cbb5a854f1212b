"""Statements mean what they mean in MATLAB, or are refused by line."""

import re

import pytest

from elecmarket_env.grid.case import MAX_BUSES
from tests.grid.samples import M_FILE, NEXT_LINE, assert_same, changed


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("[1 -2 3]", [1, -2, 3]),
        ("[1 - 2 3 4]", [-1, 3, 4]),
        ("[1-2 3- 4 +5]", [-1, -1, 5]),
        ("[(1 -2) 2*3 -4]", [-1, 6, -4]),
        ("[1, - 2, 3,]", [1, -2, 3]),
        ("[\n1,-2,3\n]", [1, -2, 3]),
        ("[\n1 - 2 3 4\n]", [-1, 3, 4]),
        ("[pi*0 (2) pi/pi]", [0, 2, 1]),
        ("[1 ... it's 9; ]\n -2 ...\n3]", [1, -2, 3]),
        ("[1 ...\n - 2 3 4]", [-1, 3, 4]),
        ("[1 % 9; ]\n2\n\n3]", [1, 2, 3]),
        ("[1; ...\n%{\n9;\n%}\n2; ...\n% note\n3]", [1, 2, 3]),
        ("[1e2 .5 2.D+1]", [100, 0.5, 20]),
        ("[-2^2 2^-1 2^3^2]", [-4, 0.5, 64]),
        ("[2^-1*4 8/4/2 8-4-2]", [2, 1, 2]),
        ("[1 || 0 && 0, 1 | 0 && 0, 1 | 0 & 0]", [1, 0, 1]),
        ("[~0 == 2, 3 > 2 > 1, 1 ~= 2]", [0, 0, 1]),
        ("6./[1 2 3]", [6, 3, 2]),
        ("2.^(1:3)", [2, 4, 8]),
        ("2:2+2", [2, 3, 4]),
        ("[[1 2] [] sqrt(9)]", [1, 2, 3]),
        ("+".join("1" * 3000), [3000] * 3),
    ],
    ids=lambda value: str(value)[:30],
)
def test_expression(read_m, expression, values):
    assert read_m(f"{M_FILE}mpc.bus(:, 3) = {expression};").buses.load.tolist() == values


@pytest.mark.parametrize(
    ("statements", "loads"),
    [
        ("mpc.bus(end, 3) = 7", [0, 50.5, 7]),
        ("mpc.bus(mpc.gen(end, 1):end, 3) = 7", [0, 7, 7]),
        ("mpc.bus(mpc.bus(:, 3) > 60, 3) = 7", [0, 50.5, 7]),
        ("mpc.bus(find(mpc.bus(:, 2) == 1), 3) = [7 8]", [0, 7, 8]),
        ("k = [true true]; mpc.bus((k), 3) = 7", [7, 7, 100]),
        ("k = [true true]; mpc.bus(+k, 3) = 7", [7, 50.5, 100]),
        ("k = [true false]; k(1, 2) = true; mpc.bus(k, 3) = 7", [7, 7, 100]),
        ("k = [true false]; k(1, 2) = 3; mpc.bus(k, 3) = 7", [7, 50.5, 7]),
        ("old = mpc.bus; mpc.bus(:, 3) = 1; mpc.bus(1, 3) = old(3, 3)", [100, 1, 1]),
        ("mpc.bus([1 3 2], :) = mpc.bus", [0, 100, 50.5]),
        ("define_constants; mpc.bus(1, PD) = PMAX * ANGMIN", [108, 50.5, 100]),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus; mpc.bus(1, P) = 7", [7, 50.5, 100]),
        ("if 0, mpc.bus(1, 3) = 7; end, if 2 > 1\n mpc.bus(2, 3) = 8\nend", [0, 8, 100]),
        ("if [1 0], mpc.bus(1, 3) = 7; end, if [], mpc.bus(2, 3) = 8; end", [0, 50.5, 100]),
        ("note = 'it''s 5%; ]'; mpc.bus(1, 3) = 7", [7, 50.5, 100]),
        ('note = "a ... ""b"" %"; mpc.bus(1, 3) = 7', [7, 50.5, 100]),
        ("note = '; mpc.bus(1, 3) = 7; %'", [0, 50.5, 100]),
        ("% not continued ...\nmpc.bus(1, 3) = 7", [7, 50.5, 100]),
        ("%{\n %{\n %}\nmpc.bus(1, 3) = 7\n%}\nmpc.bus(2, 3) = 8", [0, 8, 100]),
        ("#{\nmpc.bus(1, 3) = 7\n#}", [0, 50.5, 100]),
        ("%{ only a line comment\nmpc.bus(1, 3) = 7\n%}", [7, 50.5, 100]),
        ("mpc.bus_name = {\n'A; %}';\n'B' ; 'C'\n};\nreturn\nend", [0, 50.5, 100]),
    ],
)
def test_statements(read_m, statements, loads):
    assert read_m(M_FILE + statements).buses.load.tolist() == loads


@pytest.mark.parametrize(
    ("statements", "later_lines", "cause"),
    [
        ("x = [1 2]';", 0, "transposing"),
        ("x = mpc.bus.';", 0, "transposing"),
        ("x = mpc.bus '; y = x ';", 0, "should end here"),
        ("x = 'open", 0, "never closed"),
        ("\n%{\nx = 1", 1, "block comment is never closed"),
        ("x = [1 2\n3 4\ny = 1", 0, "never closed"),
        ("x = [1 2 ...\n% note\n3 4]", 1, "comment interrupts"),
        ("x = [1 2\n3\n4 5]", 1, "1 columns, while others have 2"),
        ("x = [1,5 2,5]", 0, "decimal comma"),
        ("x = [1.2.3]", 0, "Separate the entries"),
        ("x = [2i]", 0, "Separate the entries"),
        ("x = \N{MINUS SIGN}1", 0, "minus sign"),
        ("x = 2^-3^2", 0, "Add parentheses"),
        ("x = abs(sqrt(-4))", 0, "not a real number"),
        ("x = (-8)^(1/3) > 0", 0, "not a real number"),
        ("x = [1 2] * [3; 4]", 0, "on matrices"),
        ("x = 1 / [3 4]", 0, "on matrices"),
        ("x = [1 1] && 1", 0, "on matrices"),
        ("x = [1 2] + [3; 4]", 0, "1x2 and 2x1"),
        ("x = 1:2:5", 0, "with a step"),
        ("x = 1:1e12", 0, "computes more than"),
        ("x = 'a' + 1", 0, "expected a number"),
        ("x = mpc.bus(1, end); y = end", 0, "'end' is not defined"),
        ("if NaN, x = 1; end", 0, "neither true nor false"),
        ("if 0\nx = 1\nelse\nx = 2\nend", 2, "'else' is not supported"),
        ("if 1\nreturn\nend", 1, "needs its 'end'"),
        ("for k = 1:3\nend", 0, "'for' is not supported"),
        ("return\nmpc.baseMVA = 1", 1, "Nothing may follow"),
        ("%{\n%}\nx = ...\n1;\ndisp(x)", 4, "'disp' is not supported"),
        ("mpc = scale_load(2, mpc);", 0, "another case"),
        ("[mpc] = idx_bus;", 0, "whole struct"),
        ("copy = mpc;", 0, "whole struct"),
        ("x = rand(3);", 0, "'rand' is not supported"),
        ("mpc.bus(:, PD) = 1;", 0, "'PD' is not defined"),
        ("mpc.Bus(1, 3) = 1;", 0, "Did you mean 'mpc.bus'?"),
        ("mpc.bus(4, 3) = 1;", 0, "from 1 to 3"),
        ("mpc.bus(1.5, 3) = 1;", 0, "whole number"),
        ("mpc.bus(7) = 1;", 0, "a row and a column"),
        ("mpc.bus(:, 3) = [1 2];", 0, "do not fit"),
        ("mpc.gen(2, :) = [];", 0, "deleting"),
        ("mpc.bus.a.b = 1;", 0, "not a struct"),
        ("mpc.dcline.a = [];", 0, "got a struct"),
        ("mpc.branch = {\n1 2 0 0.1 0 0 0 0 0 0 1\n};", 0, "cell array"),
        ("mpc.reserves.req = 5;\nmpc.reserves.cost = [];", 0, "zonal reserves"),
    ],
)
def test_refusal(read_m, statements, later_lines, cause):
    read_m.refuses(M_FILE + statements, NEXT_LINE + later_lines, cause)


@pytest.mark.parametrize("opening", ["(", "[", "{", "-", "abs(", "2^-", "a.", "1; if "])
def test_deep_nesting_is_refused(read_m, opening):
    read_m.refuses(f"{M_FILE}x = {opening * 5000}a", NEXT_LINE, "too deeply nested")


def test_long_sums_inside_parentheses_do_not_exhaust_the_stack(read_m):
    expression = "(" * 30 + "0" + ("+1" * 30 + ")") * 30
    assert read_m(f"{M_FILE}mpc.baseMVA = {expression}").base_mva == 900


def test_many_edits_to_a_large_table_are_applied(read_m):
    rows = "".join(f"{n} 1 0 0 0 0 1 1 0 230 1 1.1 0.9\n" for n in range(4, 5001))
    edits = "".join(f"mpc.bus({n}, 3) = mpc.bus({n}, 1);\n" for n in range(1, 1001))
    assert read_m(changed(M_FILE, "];", rows + "];") + edits).buses.load.sum() == 500_500


@pytest.mark.parametrize(
    "text",
    [
        M_FILE.replace("mpc", "grid"),
        changed(M_FILE, "function mpc = three", "function [mpc] = three()"),
        changed(M_FILE, "function mpc = three", "% a script"),
        M_FILE.replace(";", ""),
        M_FILE.replace(" ", "\t"),
        M_FILE.replace(" ", "\N{NO-BREAK SPACE}"),
        M_FILE.replace(";\n", ";"),
        M_FILE.replace("\n", " % it's [a] note; 1 2\n"),
        re.sub(r"(?<=\d) ", ", ", M_FILE),
        M_FILE.replace("0.9;", "0.9 31.2 0 0 0;"),
    ],
    ids=["struct", "header", "script", "bare", "tabs", "nbsp", "one-line", "comments", "commas", "solved"],
)
def test_layout_does_not_matter(read_m, text):
    assert_same(read_m(text), read_m(M_FILE))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "not a case file"),
        ("bus = [1 2];", None, "not a case file"),
        ("function chgtab = outages\ndefine_constants;\nchgtab = [\n1 0 CT_TBRCH\n];", 3, "not a case file"),
        ("define_constants;\nchgtab = [\n1 0 CT_TBRCH\n];", 2, "list of contingencies or scenarios"),
        ("function plot_it\nx = 1;", 1, "not a case file"),
        ("function y = twice(x)\ny = 2 * x;", 1, "not a case file"),
        ("function [baseMVA, bus, gen, branch] = old", 1, "version 1"),
        (M_FILE[: M_FILE.index("mpc.branch")], None, "no 'branch'"),
        (M_FILE[: M_FILE.index("0.3 0 90")], 13, "never closed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_files(read_m, text, line, cause):
    read_m.refuses(text, line, cause)


def test_too_many_buses_are_refused_before_the_rest_is_read(read_m):
    read_m.refuses("mpc.bus = [\n" + "1 1;\n" * (MAX_BUSES + 5) + "@", 1, "size limit of 30,000 buses")


def test_a_table_that_has_no_effect_is_warned_of(read_m):
    with pytest.warns(UserWarning, match=f"line {NEXT_LINE}: 'wind' is not part"):
        read_m(M_FILE + "mpc.wind = [1 20];")
