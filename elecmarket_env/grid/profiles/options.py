"""What a user can say about a profile that its file does not."""

from typing import Literal

from pydantic import Field

from ..._core.documents import Settings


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
