"""What a user can say about a profile that its file does not."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from ..._core.documents import Settings
from ..._core.errors import brief
from .headers import TARGETS, own_role


class ProfileOptions(Settings):
    """The keywords of `load_profile`. An option left unset is worked out from the file, or asked for."""

    period_hours: float | None = Field(None, ge=1 / 3600, le=24)
    columns: dict[str, str] = Field(default_factory=dict)  #: the file's header -> what the column holds
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    timezone: str | None = None  #: an IANA name, such as "Europe/Berlin"
    stamps: Literal["start", "end"] | None = None  #: which edge of its period a time marks
    gaps: Literal["refuse", "interpolate", "hold", "skip"] = "refuse"
    duplicates: Literal["refuse", "first", "last", "mean"] = "refuse"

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
