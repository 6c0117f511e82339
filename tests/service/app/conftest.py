import pytest

from service.app.profiles import Profiles
from tests.service.web.conftest import browser, page, tabs  # noqa: F401


@pytest.fixture
def profiles(tmp_path):
    """Those of an app whose data folder is `tmp_path`."""
    return Profiles(tmp_path / "wearers")
