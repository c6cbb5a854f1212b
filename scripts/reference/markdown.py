"""What the reference pages share."""

from collections.abc import Iterable, Sequence

from sphinx.pycode import ModuleAnalyzer


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def comments_of(kind: type) -> dict[str, str]:
    """The `#:` comments on the attributes that this class itself defines."""
    found = ModuleAnalyzer.for_module(kind.__module__).find_attr_docs()
    return {
        name: " ".join(lines).strip() for (owner, name), lines in found.items() if owner == kind.__qualname__
    }
