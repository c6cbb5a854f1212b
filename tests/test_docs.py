"""The README and the docs, held to the product."""

import re
from pathlib import Path

import pytest

import elecmarket_env as em
from elecmarket_env.agents.registry import BUILT_IN
from elecmarket_env.grid.sources import bundled_names
from scripts import reference
from tests.support.pages import blocks, follow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def is_a_guide(page):
    return page.parent.name in ("tutorials", "how-to")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python") or is_a_guide(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    """The commands of the other pages need the reader's own files, or take long."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for block, printed in follow(page, with_commands=is_a_guide(page)):
        assert not is_a_guide(page) or printed.split() == block["text"].split()


def test_scenario_files_load(tmp_path):
    pages = [page for page in PAGES if not is_a_guide(page)]
    files = [block for page in pages for block in blocks(page, "toml") if block.startswith("format")]
    files = [text for text in files if "\ncase = " in text or "[case]" in text]  # the others are studies
    assert files
    for text in files:
        (tmp_path / "example.toml").write_text(text)
        assert em.Game(tmp_path / "example.toml").agents


def test_the_generated_pages_are_up_to_date():
    stale = [path.name for path, text in reference.pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "Run make docs."


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
    assert {(page.parent / link).resolve() for page, link in links} >= set(PAGES[1:])


@pytest.mark.parametrize(("page", "names"), [("scenarios.md", bundled_names()), ("training.md", BUILT_IN)])
def test_every_name_is_in_a_table(page, names):
    first_cells = " ".join(re.findall(r"(?m)^\|([^|]*)\|", (ROOT / "docs" / page).read_text("utf-8")))
    assert [name for name in names if f"`{name}`" not in first_cells] == []
