"""A pytest plugin for an install without the extras: it skips the tests that need a missing package.

A package that our own code imports, and does not declare, still fails its tests.
"""

import traceback
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def skip_if_optional(error):
    """The import must be that of a test or a baseline script, or one that the package expects to fail."""
    missing = error if isinstance(error, ModuleNotFoundError) else error.__context__
    if not isinstance(missing, ModuleNotFoundError) or (missing.name or "").startswith("elecmarket_env"):
        return
    frames = [
        each for each in traceback.extract_tb(missing.__traceback__) if "importlib" not in each.filename
    ]
    importer = Path(frames[-1].filename)
    if any(
        importer.is_relative_to(ROOT / folder) for folder in ("tests", "baselines")
    ) or "pip install" in str(error):
        pytest.skip(f"needs {missing.name}", allow_module_level=True)


class Module(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except Exception as error:
            skip_if_optional(error)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return Module.from_parent(parent, path=module_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except Exception as error:
        skip_if_optional(error)
        raise


pytest_runtest_setup = pytest_runtest_call
