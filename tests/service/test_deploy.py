"""The files that users deploy with, as far as they can be tried without Docker or a running systemd."""

import json
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import pytest
import yaml

from decoding.model_file import load_model
from tests.service.rig import Process, answers
from tests.tools import ROOT, free_port, need, wait_for

DOCKERFILE = (ROOT / "Dockerfile").read_text()
UNIT = (ROOT / "deploy/epoc-bci.service").read_text()


def of_the_unit(key):
    return re.search(f"^{key}=(.*)", UNIT, re.MULTILINE)[1]


def start_the_unit(rig, settings):
    """Its command, variable and folder, with the test's folder for the root of the file system."""
    config = rig.folder / "etc/epoc-bci/settings.toml"
    config.parent.mkdir(parents=True, exist_ok=True)
    config.write_text(settings, encoding="utf-8")
    state = rig.folder / "var/lib" / of_the_unit("StateDirectory")
    state.mkdir(parents=True, exist_ok=True)
    _, *arguments = [
        f"{rig.folder}{word}" if word[0] == "/" else word for word in shlex.split(of_the_unit("ExecStart"))
    ]
    name, _, value = of_the_unit("Environment").partition("=")
    env = {name: f"{rig.folder}{value}", "PYTHONPATH": str(ROOT)}
    return rig.start(*arguments, env=env, cwd=f"{rig.folder}{of_the_unit('WorkingDirectory')}")


def is_restarted(daemon):
    assert of_the_unit("Restart") == "on-failure"
    assert "Traceback" not in daemon.finish().stderr
    return str(daemon.returncode) not in ("0", *of_the_unit("RestartPreventExitStatus").split())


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


@pytest.mark.slow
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


def test_the_systemd_unit_is_valid(tmp_path):
    copy = tmp_path / "epoc-bci.service"
    copy.write_text(UNIT.replace(of_the_unit("ExecStart").split()[0], sys.executable))
    done = subprocess.run([need("systemd-analyze"), "verify", copy], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert copy.name not in done.stderr


def test_the_unit_waits_for_a_broker_that_is_not_there_at_boot(rig):
    broker = rig.mosquitto(start=False)
    daemon = start_the_unit(rig, f"model = '{rig.model}'\nbroker = '{broker.url}'\nsource = 'sim'")
    daemon.logs("cannot reach the broker")
    rig.subscriber(broker.start().port).collect(1)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"modle": "me.model"}, "unknown setting 'modle'"),
        ({"model": "absent.model"}, "there is no model"),
        ({"source": "lls"}, "not a source"),
        ({"broker_password_file": "absent"}, "absent"),
        ({}, "login"),
    ],
    ids=["key", "model", "source", "file", "login"],
)
def test_the_unit_gives_up_on_what_a_restart_cannot_mend(rig, mistake, words):
    url = rig.mosquitto("allow_anonymous false").url.replace("//", "//desk@")
    settings = {"model": rig.model, "broker": url, "source": "sim"} | mistake
    daemon = start_the_unit(rig, "".join(f"{key} = '{value}'\n" for key, value in settings.items()))
    assert not is_restarted(daemon)
    assert words in daemon.stderr


def test_outside_the_unit_a_mistake_keeps_its_released_exit_code(rig):
    assert rig.start("run", "--model", "absent.model").finish().returncode == 1
    assert rig.start("run", "--modle", "absent.model").finish().returncode == 2


def test_the_unit_tries_again_after_what_may_pass(rig, broker):
    settings = f"model = '{rig.model}'\nbroker = '{broker.url}'\n"
    daemon = start_the_unit(rig, settings + "wait = 0.1")
    assert is_restarted(daemon)
    assert "no stream came" in daemon.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        daemon = start_the_unit(rig, settings + f"web = true\nweb_port = {taken.getsockname()[1]}")
        assert is_restarted(daemon)
    assert "port" in daemon.stderr


def assert_a_label_is_saved(daemon, app, folder, writable):
    """And that the daemon writes nowhere else in `folder`, since it could not there."""

    def others():
        return {
            path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and writable not in path.parents
        }

    before = others()
    wait_for(lambda: sum(d["signal"] == "ok" for d in app.values("decision")) > 40, "signal to label", timeout=90)
    assert app.request("feedback", **{"class": "rest"}, seconds=2)["status"] == "ok"
    assert daemon.finish(signal.SIGTERM).returncode == 0, daemon.stderr
    (learnt,) = writable.rglob("*.model")
    assert load_model(learnt).learnt.labels == 1
    assert others() == before


def test_the_unit_saves_what_is_learnt_in_its_state_folder(rig, broker, app):
    (rig.folder / "etc/epoc-bci").mkdir(parents=True)
    shutil.copy(rig.model, rig.folder / "etc/epoc-bci/wearer.model")
    daemon = start_the_unit(rig, f"model = 'wearer.model'\nbroker = '{broker.url}'\nsource = 'sim'\nlearn = true")
    assert_a_label_is_saved(daemon, app, rig.folder / "etc", rig.folder / "var/lib" / of_the_unit("StateDirectory"))


def test_compose_saves_what_is_learnt_in_its_volume(rig, broker, app, services):
    (volume,) = services["headset"]["volumes"]
    assert "/data" in str(volume)
    assert not re.search(r":ro\b|read_only", str(volume))
    env = dict(re.findall(r"^ENV (\w+)=(.*)", DOCKERFILE, re.MULTILINE)) | services["headset"]["environment"]
    assert env["EPOC_BCI_LEARN"] == "false"
    env = {name: f"{rig.folder}{value}" if value.startswith("/data/") else value for name, value in env.items()}
    env |= {"EPOC_BCI_BROKER": broker.url, "EPOC_BCI_SOURCE": "sim", "EPOC_BCI_LEARN": "true"}
    (rig.folder / "data").mkdir()
    shutil.copy(rig.model, env["EPOC_BCI_MODEL"])
    daemon = rig.start(*services["headset"]["command"], env=env)
    assert_a_label_is_saved(daemon, app, rig.folder / "data", rig.folder / "data/state")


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
