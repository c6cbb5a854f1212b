"""Finding a case's file and decoding it."""

import re

import pytest

from elecmarket_env import InputError, load_case
from elecmarket_env._core import text
from elecmarket_env.grid import sources
from tests.grid.samples import M_FILE, TOML_FILE, assert_same, changed

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    """A bundle that holds one scenario, and a working folder that holds one MATPOWER file."""
    monkeypatch.setattr(sources, "BUNDLED", tmp_path / "bundle")
    monkeypatch.chdir(tmp_path)
    sources.BUNDLED.mkdir()
    (sources.BUNDLED / "triangle.toml").write_text(TOML_FILE)
    (tmp_path / "my grid.m").write_text(M_FILE)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(read_m, read_toml, encoding, line_end):
    def saved(content):
        return content.replace("\n", line_end).encode(encoding)

    assert_same(read_m(saved("% Zürich…\n" + M_FILE)), read_m(M_FILE))
    assert_same(read_toml(saved("# Zürich…\n" + TOML_FILE)), read_toml(TOML_FILE))
    read_m.refuses(saved(changed(M_FILE, "50.5", "NaN")), 6, "the load is nan")


@pytest.mark.parametrize(("words", "code_page"), [("Zürich…", "cp1252"), ("電力系統の表", "cp932")])
def test_a_code_page_is_let_through_only_where_it_means_nothing(read_m, read_toml, words, code_page):
    named = f"% {words}\n{M_FILE}mpc.bus_name = {{'{words}'}};\n\x1a"
    assert_same(read_m(named.encode(code_page)), read_m(M_FILE))
    read_m.refuses(changed(M_FILE, "50.5", words).encode(code_page), 6, "legacy code page")
    described = changed(TOML_FILE, "[case]", f'description = "{words}"\n[case]')
    read_toml.refuses(described.encode(code_page), 2, "Save it as UTF-8")


def test_no_break_spaces_count_only_inside_quotes(read_toml, tmp_path):
    assert_same(read_toml(TOML_FILE.replace(" ", "\xa0")), read_toml(TOML_FILE))
    (tmp_path / "my\xa0grid.m").write_text(M_FILE)
    assert read_toml('format = 1\ncase\xa0= "my\xa0grid.m"').name == "my\xa0grid"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"```toml\n{TOML_FILE}```\n", "code fence"),
        ("\n\n<!DOCTYPE html>\n<html>", "Download the raw file"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=["fence", "page", "pointer"],
)
def test_a_wrapping_in_place_of_the_file(read_m, read_toml, content, cause):
    read_m.refuses(content, None, cause)
    read_toml.refuses(content, None, cause)


def test_unreadable_bytes(read_m, monkeypatch):
    read_m.refuses(b"MATLAB 5.0 MAT-file\0\1IM", 1, "binary file")
    read_m.refuses(changed(M_FILE, "50.5", "\x1b[1m50.5"), 6, "control character")
    read_m.refuses(M_FILE.encode("utf-16")[:-1], 21, "Save it as UTF-8")
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    read_m.refuses(M_FILE, None, "size limit")


@pytest.mark.usefixtures("bundle")
def test_names_paths_and_cases():
    assert sources.bundled_names() == ["triangle"]
    assert load_case("triangle").name == "triangle"
    case = load_case("my grid.m")
    assert case.name == "my grid"
    assert load_case(case) is case


@pytest.mark.usefixtures("bundle")
@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("Triangel", "Did you mean 'triangle'?"),
        ("my grid", "Did you mean 'my grid.m'?"),
        ("bundle/triangle.tml", "Did you mean 'triangle.toml'?"),
        ("nowhere/zzz", "Choose from: triangle."),
        ("bundle", "is a folder"),
        *((source, "Expected a bundled name") for source in ("", "~\0", None, 5, b"my grid.m")),
    ],
)
def test_bad_source(source, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load_case(source)


def test_unknown_suffix(tmp_path):
    (tmp_path / "grid.epc").write_text("0, 100")
    with pytest.raises(InputError, match=r"grid\.epc: unknown kind of file"):
        load_case(tmp_path / "grid.epc")


def test_a_scenario_finds_its_case_from_its_own_folder(read_m, read_toml):
    assert_same(read_m(M_FILE), read_toml('format = 1\ncase = "three.m"'))
    read_toml.refuses('format = 1\ncase = "thre.m"', None, "Did you mean 'three.m'?")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("", "the grid is missing"), ("case = 5", "cannot be 5"), ('case = "three.toml"', "leads back")],
)
def test_a_scenario_without_a_grid(read_toml, line, cause):
    read_toml.refuses(f"format = 1\n{line}", None, cause)
