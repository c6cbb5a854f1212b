"""Self-contained HTML reports."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .._core.text import printable
from .._core.version import __version__
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    title: str
    figure: "Figure"
    note: str


def render(template: str, **context: Any) -> str:
    from ..plots.style import as_data_uri  # noqa: PLC0415

    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
    )
    pages.filters["data_uri"] = as_data_uri
    return pages.get_template(template).render(context, version=__version__)


def render_page(
    title: str, lead: str, sections: list[Table | Plot], details: list[Table], source: str, verdict: str = ""
) -> str:
    lead, source = (" ".join(prose.split()) for prose in (lead, source))  # they may have several lines
    return render(
        "report.html.jinja",
        title=title,
        lead=lead,
        sections=sections,
        details=details,
        source=source,
        verdict=verdict,
    )
