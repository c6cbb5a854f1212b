"""What the reference pages share."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sphinx.pycode import ModuleAnalyzer

DOCS = Path(__file__).parents[2] / "docs"


def with_links(text: str) -> str:
    """A path such as docs/cases.md becomes a link, under that page's title."""
    return re.sub(r"docs/([\w-]+\.md)", _link, text)


def _link(page: re.Match[str]) -> str:
    title = (DOCS / page[1]).read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
    return f"[{title}]({page[1]})"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def comments_of(kind: type) -> dict[str, str]:
    """The `#:` comments on the attributes that this class itself defines."""
    found = ModuleAnalyzer.for_module(kind.__module__).find_attr_docs()
    return {
        name: " ".join(lines).strip() for (owner, name), lines in found.items() if owner == kind.__qualname__
    }
