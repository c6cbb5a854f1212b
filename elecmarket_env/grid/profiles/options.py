"""What a user can say about a profile that its file does not."""

from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from ..._core.documents import Settings
from ..._core.errors import brief
from .headers import TARGETS, VALUE_KINDS, own_role

#: Of a column of labels: the one to keep, those to add up, or what the rows of each hold.
RowChoice = str | int | list[str | int] | dict[str, str]


class ProfileOptions(Settings):
    """The keywords of `load_profile`. One that is not set is worked out from the file, or asked for.

    docs/profile-files.md has examples.
    """

    #: The length of a period, from one second to 24 h. By default from the times, or else 1. A value that
    #: contradicts the times is refused.
    period_hours: float | None = Field(None, ge=1 / 3600, le=24)
    #: What each column holds, by its header, as in `{Demand = "load"}`.
    columns: dict[str, str] = Field(default_factory=dict)
    #: `"dmy"`, `"mdy"` or `"ymd"`, where the dates do not show it.
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: `"."` or `","`, where the numbers do not show it.
    decimal: Literal[".", ","] | None = None
    #: A code page such as `"cp1251"`. Needed only if an option names a header that is not ASCII, in a file
    #: that is neither UTF-8 nor UTF-16.
    encoding: str | None = None
    #: The zone whose clocks the profile follows, such as `"Europe/Berlin"`.
    timezone: str | None = None
    #: Whether a time marks the `"start"` or the `"end"` of its period.
    stamps: Literal["start", "end"] | None = None
    #: For missing rows and empty cells: `"refuse"`, `"interpolate"` linearly, or `"hold"` the last value.
    #: `"skip"` allows whole days to be absent.
    gaps: Literal["refuse", "interpolate", "hold", "skip"] = "refuse"
    #: For a time with several rows: `"refuse"`, or take the `"first"`, the `"last"`, their `"mean"` or their
    #: `"sum"`.
    duplicates: Literal["refuse", "first", "last", "mean", "sum"] = "refuse"
    #: `"drop"` leaves out extra readings of power between the regular times, such as 00:07:34 in a
    #: five-minute file. They may be up to a third of the rows.
    irregular: Literal["refuse", "drop"] = "refuse"
    #: Which rows to use in a file with a row for each zone, by the header of the column of labels.
    rows: dict[str, RowChoice] = Field(default_factory=dict)

    @model_serializer(mode="wrap")
    def _without_newer_defaults(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """A run is recognised by its settings, and those stored in format 1 lack the newer options."""
        unused: list[tuple[str, object]] = [("rows", {}), ("irregular", "refuse")]
        return dict(item for item in serialize(self).items() if item not in unused)

    @field_validator("rows")
    @classmethod
    def _known_row_targets(cls, rows: dict[str, RowChoice]) -> dict[str, RowChoice]:
        maps = [choice for choice in rows.values() if isinstance(choice, dict)]
        if len(maps) > 1:
            raise ValueError("only one column can say what its rows hold.")
        for label, target in maps[0].items() if maps else ():
            role = own_role(target)
            if not role or role.kind not in (*VALUE_KINDS, "ignore") or role.unit or role.name == "unit 0":
                raise ValueError(
                    f"{brief(label)} cannot hold {brief(target)}. "
                    'Write "load", "bus N", "unit N" or "ignore".'
                )
        return rows

    @field_validator("columns")
    @classmethod
    def _known_targets(cls, columns: dict[str, str]) -> dict[str, str]:
        for header, target in columns.items():
            if own_role(target) is None:
                raise ValueError(f"{brief(header)} cannot hold {brief(target)}. Write {TARGETS}.")
        if columns.get("*", "ignore") != "ignore":
            raise ValueError('"*" stands for every other column, and can only be "ignore".')
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                b"time".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f'{brief(name)} is unknown. Name one such as "cp1251" or "utf-8".') from None
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                ZoneInfo(name[:60])
        except (LookupError, ValueError, OSError, TypeError):
            raise ValueError(
                f'{brief(name)} is unknown. Name one such as "Europe/Berlin". '
                "A system without time zones needs: pip install tzdata"
            ) from None
        return name
