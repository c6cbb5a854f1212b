"""A case as frozen arrays, the readers that make one, and its network matrices."""

from .case import Case
from .sources import load_case

__all__ = ["Case", "load_case"]
