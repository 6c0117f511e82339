"""The files that users deploy with, as far as they can be tried without Docker or a running systemd."""

import json
import re
import shlex
import subprocess
import sys

import pytest
import yaml

from tests.service.rig import Process, answers
from tests.tools import ROOT, free_port, need, wait_for

DOCKERFILE = (ROOT / "Dockerfile").read_text()


@pytest.fixture(scope="module")
def services():
    command = [need("docker-compose"), "--profile", "headset", "config"]
    return yaml.safe_load(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)["services"]


def compose_broker(rig):
    """Mosquitto with the compose file's configuration, moved to a free port on loopback."""
    port, config = free_port(), rig.folder / "compose.conf"
    text, moved = re.subn("listener 1883", f"listener {port} 127.0.0.1", (ROOT / "deploy/mosquitto.conf").read_text())
    assert moved == 1
    config.write_text(text)
    Process(rig, [need("mosquitto"), "-c", config])
    wait_for(lambda: answers(port), "Mosquitto")
    return port


def test_compose_publishes_on_loopback_only_and_runs_nothing_as_root(services):
    (port,) = [port for service in services.values() for port in service.get("ports", [])]
    assert "127.0.0.1" in str(port)
    assert re.findall(r"^USER (\w+)", DOCKERFILE, re.MULTILINE) == ["bci"]
    assert services["headset"]["user"] == "1000"
    assert services["headset"]["network_mode"] == "host"
    assert [name for name, service in services.items() if "profiles" in service] == ["headset"]


@pytest.mark.parametrize("name", ["simulator", "headset"])
def test_a_services_command_passes_the_images_health_check(rig, services, name):
    port = compose_broker(rig)
    env = services[name]["environment"] | {"EPOC_BCI_BROKER": f"mqtt://127.0.0.1:{port}"}
    if "EPOC_BCI_MODEL" in env:
        env["EPOC_BCI_MODEL"] = str(rig.model)
    _, *check = json.loads(re.search(r"HEALTHCHECK .*?CMD (\[.*?\])", DOCKERFILE, re.DOTALL)[1])
    daemon = rig.start(*services[name]["command"], env=env)
    wait_for(lambda: "Publishing to" in daemon.stderr or daemon.returncode is not None, "the daemon", timeout=90)
    assert rig.start(*check, env=env).finish().returncode == 0, daemon.stderr
    daemon.kill()
    assert rig.start(*check, "--seconds", "0.5", env=env).finish().returncode == 1


def test_the_systemd_unit_is_valid_and_its_command_runs(rig, broker, app):
    unit = (ROOT / "deploy/epoc-bci.service").read_text()
    program, *arguments, _ = shlex.split(re.search("^ExecStart=(.*)", unit, re.MULTILINE)[1])
    settings = rig.folder / "settings.toml"
    settings.write_text(f"model = '{rig.model}'\nbroker = '{broker.url}'\nsource = 'sim'")
    rig.start(*arguments, settings)
    app.collect(1)
    copy = rig.folder / "epoc-bci.service"
    copy.write_text(unit.replace(program, sys.executable))
    done = subprocess.run([need("systemd-analyze"), "verify", copy], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert copy.name not in done.stderr


def test_the_example_steers_by_command_and_magnitude(rig, broker, app):
    headset = rig.headset("left")
    example = Process(rig, [sys.executable, ROOT / "examples/steer.py", "127.0.0.1", broker.port])
    rig.daemon(broker.url)

    def positions():
        return [float(number) for number in re.findall(r"(\d+\.\d\d) \|", example.stdout)] or [30]

    wait_for(lambda: positions()[-1] < 28, "a move to the left")
    headset.intend("right")
    wait_for(lambda: positions()[-1] > min(positions()) + 1, "a move to the right")
    first_step = 30 - next(position for position in positions() if position != 30)
    assert first_step == pytest.approx(0.25 * app.expect("command").value["magnitude"], abs=0.011)
