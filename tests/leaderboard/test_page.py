"""The page, in a real browser. It loads only local files."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from elecmarket_env.leaderboard.page import leaderboard_page
from elecmarket_env.leaderboard.ranking import failure, rank
from elecmarket_env.leaderboard.suite import FULL

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
ODD_NAME = "_<b>$x^$</b>:A&B"
ERROR = "</li><script>document.title = 'run'</script>"

#: Clicks as a reader would, and leaves what it saw in the document
READER = """
<script>
const errors = [];
addEventListener("error", event => errors.push(event.message));
addEventListener("load", () => {
  const table = document.querySelector("#self_play"), seen = { errors, title: document.title };
  const names = () => [...table.tBodies[0].rows].map(row => row.cells[1].textContent);
  const click = name => [...table.querySelectorAll("button")].find(each => each.textContent === name).click();
  seen.first = names();
  seen.bars = [...table.querySelectorAll("circle")].map(dot => dot.getBoundingClientRect().x);
  for (const name of ["score", "collusion gain", "entry"])
    seen[name] = [1, 2].map(() => (click(name), names()));
  seen.marked = [...table.querySelectorAll("[aria-sort]")].map(head => [head.textContent, head.ariaSort]);
  seen.images = [...document.images].map(image => image.naturalWidth);
  seen.remarks = document.querySelector(".remarks").textContent;
  seen.overflows = document.documentElement.scrollWidth > innerWidth;
  document.body.dataset.seen = JSON.stringify(seen);
});
</script>
"""


@pytest.fixture(scope="module")
def board():
    """The stored results, with an odd name and a failure among them."""
    stored = json.loads((Path(__file__).parents[2] / "benchmarks/leaderboard/leaderboard.json").read_text())
    stored["entries"][2]["name"] = ODD_NAME
    stored["entries"].append(failure("mine:Broken", ERROR))
    return stored | {"ranking": rank(stored["entries"], FULL)}


@pytest.fixture(scope="module")
def page(board):
    return leaderboard_page(board, FULL)


def test_the_page_needs_no_other_file(page):
    links = re.findall(r"""(?:src|href)=["']?(.{5})""", page)
    assert links == ["data:"] * 3
    assert not re.search(r"url\(|@import", page)


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is installed")
def test_the_table_sorts_and_the_curves_show(board, page, tmp_path):
    (tmp_path / "page.html").write_text(page + READER, "utf-8")
    offline = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    as_root = ["--no-sandbox"] if getattr(os, "getuid", lambda: 1)() == 0 else []
    options = ["--headless", "--disable-gpu", "--no-first-run", "--window-size=600,900", *offline, *as_root]
    command = [BROWSER, *options, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run([*command, (tmp_path / "page.html").as_uri()], capture_output=True, timeout=120)
    if b"No usable sandbox" in shown.stderr:
        pytest.skip("this system does not let the browser start")
    seen = json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', shown.stdout.decode())[1]))

    *ranked, failed = board["ranking"]["self_play"]
    assert seen["first"] == [row["name"] for row in (*ranked, failed)]
    assert seen["bars"] == sorted(seen["bars"], reverse=True) != sorted(seen["bars"])
    for column in ("score", "collusion gain"):
        rising = [row["name"] for row in sorted(ranked, key=lambda row: row[column.replace(" ", "_")]["iqm"])]
        assert seen[column] == [[*rising, "mine:Broken"], [*rising[::-1], "mine:Broken"]]
    assert seen["entry"] == [sorted(seen["first"]), sorted(seen["first"], reverse=True)]
    assert seen["marked"] == [["entry", "descending"]]
    assert len(seen["images"]) == 2 and min(seen["images"]) > 500
    assert ERROR in seen["remarks"] and seen["title"].startswith("Leaderboard")
    assert (seen["errors"], seen["overflows"]) == ([], False)
