import socket

import pytest

from tests.service.rig import Rig
from tests.tools import wait_for

_LOCK_PORT = 18830


@pytest.fixture
def bare_rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def rig(bare_rig, sim_model_path):
    bare_rig.model = sim_model_path
    return bare_rig


@pytest.fixture
def broker(bare_rig):
    return bare_rig.mosquitto()


@pytest.fixture
def app(bare_rig, broker):
    """An application that hears everything on the broker."""
    return bare_rig.subscriber(broker.port)


def _bind(port):
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        return None


@pytest.fixture
def usual_port():
    """1883, for one test at a time, and only if it is nobody else's. Name this fixture before the rig."""
    with wait_for(lambda: _bind(_LOCK_PORT), "another test to finish with port 1883", timeout=120):
        (_bind(1883) or pytest.skip("another program holds port 1883")).close()
        yield 1883
