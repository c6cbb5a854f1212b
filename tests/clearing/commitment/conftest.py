import pytest

from elecmarket_env.clearing.commitment import patterns


@pytest.fixture(params=["patterns", "branching"])
def route(request, monkeypatch):
    """Small cases take the table of patterns. This also sends them the way of large ones."""
    if request.param == "branching":
        monkeypatch.setattr(patterns, "MAX_UNITS", -1)
