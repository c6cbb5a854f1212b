"""Profiles: load and available capacity through time, from files, tables and arrays."""

from typing import TYPE_CHECKING

from ..._core.lazy import LazyNames
from .options import ProfileOptions
from .profile import Profile

if TYPE_CHECKING:  # imported on first use
    from .read import ProfileSource, read_profile
else:
    __getattr__ = LazyNames(__name__).get

__all__ = ["Profile", "ProfileOptions", "ProfileSource", "read_profile"]
