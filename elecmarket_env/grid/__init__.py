"""A case as frozen arrays, the readers that make one, and its network matrices."""

from .case import Case
from .profiles import Profile, load_profile
from .sources import load_case

__all__ = ["Case", "Profile", "load_case", "load_profile"]
