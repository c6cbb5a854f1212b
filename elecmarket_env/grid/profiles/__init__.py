"""Profiles: load and available capacity through time, from files, tables and arrays."""

from .options import ProfileOptions
from .profile import Profile
from .read import ProfileSource, read_profile

__all__ = ["Profile", "ProfileOptions", "ProfileSource", "read_profile"]
