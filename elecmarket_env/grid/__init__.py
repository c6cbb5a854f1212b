"""A case as frozen arrays, the readers that make one, and its network matrices."""

from .case import Case
from .profiles import Profile
from .sources import load_case, load_profile

__all__ = ["Case", "Profile", "load_case", "load_profile"]
