"""Tables and progress in the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table as RichTable
from rich.text import Text

from .._core.files import to_json
from .._core.text import printable
from ..grid import Profile
from ..reports.tables import Table

GAP = 2  #: spaces between columns


def print_json(value: object) -> None:
    sys.stdout.write(to_json(value))


def print_line(text: str, style: str = "") -> None:
    Console().print(_text(text, style), soft_wrap=True)


def print_paragraph(text: str) -> None:
    Console().print()
    print_line(text)


def print_aside(text: str) -> None:
    """To standard error, beside JSON that has no place for it."""
    Console(stderr=True).print(_text(text), soft_wrap=True)


def print_profiles(profiles: Iterable[Profile | None], as_json: bool) -> None:
    """What was understood of each distinct profile. Beside JSON, it goes to standard error."""
    for line in dict.fromkeys(str(profile) for profile in profiles if profile is not None):
        Console(stderr=as_json).print(_text(line), soft_wrap=True)


def print_tables(heading: str, tables: list[Table], verdict: str = "") -> None:
    console = Console()
    print_line(heading, "bold")
    if verdict:
        console.print(_text(verdict))
    for table in tables:
        shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        widths = _column_widths(table, console.width)
        for index, (column, width) in enumerate(zip(table.columns, widths)):
            justify: JustifyMethod = "left" if index < table.text_columns else "right"
            shown.add_column(_text(column), justify=justify, overflow="fold", width=width)
        for row in table.rows:
            shown.add_row(*map(_text, row))
        console.print()
        if table.rows:
            Console(width=sum(widths) + GAP * len(widths)).print(shown)
        if table.note:
            console.print(_text(table.note, "dim"))
        for term, meaning in table.terms.items():
            console.print(_text(f"{term}: {meaning}", "dim"))


def _column_widths(table: Table, room: int) -> list[int]:
    """Headings and text wrap between words. Figures stay whole, even if the table then overflows."""
    least, full = [], []
    for index, cells in enumerate(zip(table.columns, *table.rows)):
        wrapping = cells if index < table.text_columns else cells[:1]
        pieces = [word for cell in wrapping for word in cell.split()] + list(cells[len(wrapping) :])
        least.append(max((_text(piece).cell_len for piece in pieces), default=1))
        full.append(max(_text(cell).cell_len for cell in cells))
    spare = max(room - sum(least) - GAP * (len(least) - 1), 0)
    widths = []
    for low, high in zip(least, full):
        widths.append(min(high, low + spare))
        spare -= widths[-1] - low
    return widths


@contextmanager
def progress_bar(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields the function that advances the bar. The bar goes to standard error."""
    columns = (
        TextColumn(what),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        yield lambda steps: bar.advance(task, steps)


def _text(text: str, style: str = "") -> Text:
    encoding = sys.stdout.encoding or "utf-8"
    return Text(
        printable(text).encode(encoding, "backslashreplace").decode(encoding).replace("\\xb1", "+-"), style
    )
