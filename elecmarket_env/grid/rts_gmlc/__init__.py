"""Folders in the layout of RTS-GMLC, the Reliability Test System of the Grid Modernization Lab Consortium.

folder   where the tables are, and the package that holds the published ones
files    one CSV file of such a folder
network  the buses, branches and DC lines, as a Case
units    the units' costs, commitment data, CO2 rates and stores
series   the day-ahead and real-time series, as a Profile
"""

from .folder import NAME, PACKAGE, find_series, find_tables
from .network import read_case
from .series import read_series
from .units import read_plants

__all__ = [
    "NAME",
    "PACKAGE",
    "find_series",
    "find_tables",
    "read_case",
    "read_plants",
    "read_series",
]
