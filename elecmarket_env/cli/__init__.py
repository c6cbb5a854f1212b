"""The `elecmarket` command: argument parsing and printing only."""

import sys

import typer

from .._core.errors import InputError
from .._core.text import printable
from .._core.version import __version__
from .analyze import analyze
from .clear import clear
from .equilibrium import equilibrium
from .leaderboard import leaderboard
from .run import run
from .scenarios import scenarios
from .train import train

app = typer.Typer(
    help="Train and judge bidding agents in electricity markets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (train, clear, analyze, equilibrium, run, leaderboard, scenarios):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"elecmarket-env {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Options that come before the command."""


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="elecmarket")
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(1)
    except SystemExit as ending:
        if ending.code == 130:  # how typer reports Ctrl-C
            print("Interrupted. Run the same command again: it goes on from any saved work.", file=sys.stderr)
        raise
