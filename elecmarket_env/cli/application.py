"""The list of commands, and the options that come before one."""

from collections.abc import Collection

import typer

from .._core.lazy import import_quickly
from .._core.version import __version__

#: Each is the function of the same name in the module of the same name, with its line in `elecmarket --help`.
COMMANDS = {
    "train": "Train bidders in self-play, and write a report.",
    "clear": "Clear the market with every offer at cost.",
    "analyze": "Decompose the prices, and measure market power.",
    "equilibrium": "Find a Nash point, and check it.",
    "run": "Run a study: sweep settings, agents and seeds.",
    "leaderboard": "Score agents on a fixed suite of tasks.",
    "scenarios": "List the bundled scenarios.",
}


def build_app(wanted: Collection[str] = COMMANDS) -> typer.Typer:
    """Only the wanted commands are loaded, which takes most of a second. The others are merely listed."""
    app = typer.Typer(
        help="Train and judge bidding agents in electricity markets.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name, summary in COMMANDS.items():
        command = getattr(import_quickly(f"{__package__}.{name}"), name) if name in wanted else lambda: None
        app.command(name, short_help=summary)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"elecmarket-env {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Options that come before the command."""
