from importlib import metadata

import pytest

from elecmarket_env._core import extras
from elecmarket_env._core.errors import InputError


def test_the_hint_names_the_packages_of_the_extra_and_not_this_one():
    with pytest.raises(InputError, match=r'^Reading needs not_there .* pip install "pandapower>=3.5,<4"$'):
        extras.import_extra("not_there", "pandapower", "Reading")


@pytest.mark.parametrize("stray", [None, "[project]\nname = 'another'", "not TOML"])
def test_outside_a_clone_the_hint_comes_from_the_installed_record(monkeypatch, tmp_path, stray):
    monkeypatch.setattr(extras, "_PROJECT_FILE", tmp_path / "pyproject.toml")
    if stray:
        (tmp_path / "pyproject.toml").write_text(stray)
    record = ["numpy>=2", 'a>=1; extra == "deep"', "b ; extra == 'deep'", 'c; extra == "deeper"']
    monkeypatch.setattr(metadata, "requires", lambda name: record)
    assert extras.install_command("deep") == 'pip install "a>=1" "b"'


def test_a_bare_copy_of_the_package_points_to_a_clone(monkeypatch, tmp_path):
    monkeypatch.setattr(extras, "_PROJECT_FILE", tmp_path / "pyproject.toml")
    monkeypatch.setattr(extras, "_NAME", "not-installed")
    assert extras.install_command("deep").startswith('pip install ".[deep]", in a clone')
