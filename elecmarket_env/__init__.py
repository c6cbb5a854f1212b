from .grid import load_case, Case
from .clearing import Market, Status, Clearing
from ._core.errors import InputError
