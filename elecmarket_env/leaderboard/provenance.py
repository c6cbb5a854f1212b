"""The software and the hardware that a leaderboard's command ran on."""

import contextlib
import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from .._core.version import __version__

PACKAGES = ("numpy", "scipy", "numba", "highspy", "gymnasium", "torch", "stable-baselines3")


def provenance() -> dict[str, Any]:
    versions = {"elecmarket-env": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            versions[package] = version(package)
    hardware = f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return {"versions": versions, "hardware": hardware}


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or "an unknown processor"
