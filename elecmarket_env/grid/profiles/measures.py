"""The unit of each column of values, which its header, its cells, a column of units or the title may give."""

import re
from dataclasses import replace

from ..._core.errors import brief
from .headers import Role
from .numbers import is_missing
from .roles import quoted
from .sheet import Sheet
from .units import Unit, read_unit, units_in

_WITH_UNIT = re.compile(r"(.*\d) ?([kmgt]?wh?)", re.IGNORECASE)


def with_units(sheet: Sheet, valued: dict[int, Role], measures: list[int]) -> tuple[Sheet, dict[int, Role]]:
    """The table without units in its cells, and the roles with them. `measures` are the columns of units."""
    columns, roles = list(sheet.columns), dict(valued)
    for k, role in valued.items():
        cells = sheet.columns[k]
        if isinstance(cells, list) and len(cells[0]) < 100 and (match := _WITH_UNIT.fullmatch(cells[0])):
            unit, suffix = read_unit(match[2]), match[2]
            for row, cell in enumerate(cells):
                if role.unit not in (None, unit) or not (cell.endswith(suffix) or is_missing(cell)):
                    raise sheet.cell_error(
                        row, k, "is not in the unit of the rest. Give the column one unit."
                    )
            columns[k], roles[k] = (
                [cell.removesuffix(suffix).strip() for cell in cells],
                role._replace(unit=unit),
            )
        elif role.unit is None and measures:
            roles[k] = role._replace(unit=_unit_in_column(sheet, _nearest(sheet, k, measures)))
    return replace(sheet, columns=columns), roles


def _nearest(sheet: Sheet, k: int, measures: list[int]) -> int:
    """Of several columns of units, the one whose header starts with this column's, or else the next."""
    own = [each for each in measures if sheet.headers[each].startswith(sheet.headers[k])]
    return (own or [each for each in measures if each > k] or measures[-1:])[0]


def _unit_in_column(sheet: Sheet, k: int) -> Unit | None:
    cells = sheet.texts(k)
    unit = read_unit(cells[0])
    for cell in dict.fromkeys(cells):
        if read_unit(cell) != unit:
            raise sheet.cell_error(
                cells.index(cell), k, "is not the unit of the first row. Give all rows one unit."
            )
    return unit


def check_title(sheet: Sheet, valued: dict[int, Role], period_hours: float) -> None:
    """A unit above the header may or may not be the columns' own."""
    mentioned = units_in(sheet.title)
    other = next((unit for unit in mentioned if unit.factor(period_hours) != 1), None)
    for k, role in valued.items():
        if other and role.unit is None:
            is_plain = len(mentioned) == 1 and not re.search(r"(/|per) ?[kmgt]w", sheet.title, re.IGNORECASE)
            raise sheet.error(
                None,
                f"the text above the header mentions {other.name}, and the column {brief(sheet.headers[k])} "
                "states no unit. State it with the option columns, as in "
                f'{{{quoted(sheet.headers[k])}: "{role.name} ({other.name if is_plain else "UNIT"})"}}.',
            )
