import pytest

from tests.service.actions.stand import NO_SCREEN, Screen, ScriptedDaemon
from tests.service.web.conftest import browser, page, tabs  # noqa: F401


@pytest.fixture(autouse=True)
def no_real_screen(monkeypatch):
    """No test may send keys to the desktop of whoever runs it."""
    for name in NO_SCREEN:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def screen(bare_rig):
    return Screen(bare_rig)


@pytest.fixture
def daemon(bare_rig, broker):
    return ScriptedDaemon(bare_rig, broker.port)
