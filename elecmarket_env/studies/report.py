"""Self-contained HTML reports."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from .._core.text import printable
from .._core.version import __version__
from ..plots.curves import learning_curves
from ..plots.grid_map import price_maps
from ..plots.style import as_data_uri
from .tables import Table, training_heading, training_tables

if TYPE_CHECKING:
    from .training import Training


@dataclass(frozen=True)
class Plot:
    title: str
    figure: Figure
    note: str


def render(template: str, **context: Any) -> str:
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
    title: str, lead: str, sections: list[Table | Plot], details: list[Table], source: str
) -> str:
    return render(
        "report.html.jinja", title=title, lead=lead, sections=sections, details=details, source=source
    )


def training_report(training: "Training", summary: dict[str, Any]) -> str:
    scenario = training.game.scenario
    sections: list[Table | Plot] = [*training_tables(summary)]
    if training.rounds:
        curves = learning_curves(training.curve_rounds, training.curves, training.at_cost, scenario)
        note = (
            "During training, with exploration. Lines are means over seeds, and bands span their middle 80%."
        )
        sections.append(Plot("Learning curves", curves, note))
    maps = {
        title: (means["lmp"].mean(axis=0), means["congestion"].mean(axis=0))
        for title, means in (("These bids", training.evaluation), ("Offers at cost", training.at_cost))
    }
    note = "Mean LMPs in evaluation. Squares are buses with a generator. The layout is not geographic."
    sections.append(Plot("Prices on the grid", price_maps(scenario.case, maps), note))
    details = _request_tables(summary["request"])
    return render_page(
        training_heading(summary), scenario.settings.description, sections, details, scenario.settings.source
    )


def _request_tables(request: dict[str, Any]) -> list[Table]:
    agents = [
        [name, agent["agent"], ", ".join(f"{key} = {value}" for key, value in agent["options"].items())]
        for name, agent in request["agents"].items()
    ]
    settings = {key: request[key] for key in ("seeds", "rounds", "evaluation_rounds")} | request["settings"]
    rows = [[key, str(value)] for key, value in settings.items() if key not in ("description", "source")]
    return [
        Table("Agents' options", ["participant", "agent", "options"], agents, text_columns=3),
        Table("Settings", ["setting", "value"], rows, text_columns=2),
    ]
