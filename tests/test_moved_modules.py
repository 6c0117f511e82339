"""Programs that import a module by the path it had in a release."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from epoc_bci_moved import MOVED
from tests.tools import ROOT

RELEASED = [
    name
    for listing in (Path(__file__).parent / "formats").glob("*/modules.txt")
    for name in listing.read_text(encoding="utf-8").split()
]


def test_every_released_module_imports_in_a_new_process():
    program = "import importlib, sys; [importlib.import_module(name) for name in sys.argv[1:]]"
    done = subprocess.run([sys.executable, "-c", program, *RELEASED], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_old_name_gives_the_very_objects_of_the_new_one():
    for old, new in MOVED.items():
        assert old in RELEASED
        former, present = import_module(old), import_module(new)
        offered = [name for name, value in vars(present).items() if callable(value) and not name.startswith("_")]
        assert [name for name in offered if getattr(former, name) is not getattr(present, name)] == []


def test_a_name_that_never_was_stays_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("service.no_such_module")
    with pytest.raises(AttributeError):
        _ = import_module("service.daemon").NoSuchClass
