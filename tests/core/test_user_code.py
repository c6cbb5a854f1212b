"""Folders of users' code that use the same names for different modules."""

import pickle
import sys
from pathlib import Path

import pytest

from elecmarket_env import InputError
from elecmarket_env._core.user_code import class_beside, load_class, name_of

THING = """
import config
from parts.deep import WHO
import bare.leaf

class Thing:
    at_import = config.WHO, WHO, bare.leaf.WHO

    def later(self):
        import late
        return late.Late()
"""


@pytest.fixture(autouse=True)
def _forget_modules(tmp_path):
    yield
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(getattr(module, "__spec__", "")):
            del sys.modules[name]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def entry(tmp_path, who):
    files = {"thing.py": THING, "config.py": f"WHO = {who!r}", "parts/__init__.py": ""}
    files |= dict.fromkeys(("parts/deep.py", "bare/leaf.py"), "from config import WHO")
    files["late.py"] = "import config\nclass Late:\n    who = config.WHO"
    return f"{write(tmp_path / who, files)}/thing.py:Thing"


def test_each_folder_has_its_own_modules(tmp_path):
    path = list(sys.path)
    first, second = load_class(entry(tmp_path, "a")), load_class(entry(tmp_path, "b"))
    assert (first.at_import, second.at_import) == (("a",) * 3, ("b",) * 3)
    made = [second().later(), first().later(), second().later()]
    assert [each.who for each in pickle.loads(pickle.dumps(made))] == ["b", "a", "b"]
    assert name_of(first) == name_of(second) == "thing:Thing"
    assert load_class(f"{tmp_path}/a/thing:Thing") is first and sys.path == path


def test_the_callers_modules_are_neither_used_nor_replaced(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path / "script", {"config.py": "WHO = 'script'"}))
    assert load_class(entry(tmp_path, "a")).at_import == ("a",) * 3
    assert __import__("config").WHO == "script"


def test_a_module_that_the_caller_imported_is_not_run_again(tmp_path, monkeypatch):
    name = entry(tmp_path, "a")
    monkeypatch.syspath_prepend(tmp_path / "a")
    assert __import__("thing").Thing is load_class(name)


def test_a_missing_module_is_not_taken_from_another_folder(tmp_path):
    load_class(entry(tmp_path, "a"))
    name = entry(tmp_path, "b")
    (tmp_path / "b" / "config.py").unlink()
    with pytest.raises(InputError, match="No module named 'config'"):
        load_class(name)


def test_importlib_and_pickle_find_a_module_beside(tmp_path):
    code = "import importlib, pickle\n"
    code += "def f(): return importlib.import_module('x1').X, pickle.loads(b'cx2\\nX\\n.')"
    write(tmp_path, {"loader.py": code, "x1.py": "X = 1", "x2.py": "X = 2"})
    assert load_class(f"{tmp_path}/loader:f")() == (1, 2)


def test_names_beside_a_file(tmp_path):
    entry(tmp_path, "a")
    folder = tmp_path / "a"
    for name in ("thing:Thing", "thing.py:Thing", "parts.deep:X", "parts/deep.py:X"):
        assert class_beside(name, folder) == f"{folder}/{name}"
    assert [class_beside(name, folder) for name in ("json:X", "thing")] == ["json:X", "thing"]
    assert class_beside("random", Path()) == "random"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Thing", "names no class"),
        ("random:X", "Rename this file"),
        ("nowhere:X", "cannot be imported"),
        ("fine:Thin", "no class 'Thin'.*Thing"),
    ],
)
def test_faults(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(write(tmp_path, {"random.py": "", "fine.py": "class Thing: pass"}))
    with pytest.raises(InputError, match=message):
        load_class(name)
