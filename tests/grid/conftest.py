import pytest

from tests.grid.samples import Reader


@pytest.fixture
def read_m(tmp_path):
    return Reader(tmp_path / "three.m")


@pytest.fixture
def read_toml(tmp_path):
    return Reader(tmp_path / "three.toml")
