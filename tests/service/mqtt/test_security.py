"""Passwords, TLS and access rules, against Mosquitto."""

import ssl
import subprocess

import pytest
import trustme

from tests.tools import ROOT, assert_refused, need, wait_for

SECRET = "c0rrect hörse#battery"


def password_settings(folder, *users):
    path = folder / "passwords"
    path.touch(0o600)
    for user in users:
        subprocess.run([need("mosquitto_passwd"), "-b", path, user, SECRET], check=True)
    return f"password_file {path}\n"


class Authority:
    def __init__(self, folder):
        self.folder, self.ca = folder, trustme.CA()
        self.pem = self._write(self.ca.cert_pem, "ca")

    def _write(self, blob, name):
        path = self.folder / f"{name}-{id(self)}.pem"
        blob.write_to_path(path)
        return path

    def issue(self, name):
        leaf = self.ca.issue_cert(name)
        return self._write(leaf.cert_chain_pems[0], name), self._write(leaf.private_key_pem, f"{name}-key")

    def broker_settings(self, name="127.0.0.1"):
        cert, key = self.issue(name)
        return f"allow_anonymous true\ncafile {self.pem}\ncertfile {cert}\nkeyfile {key}\n"


@pytest.mark.parametrize("where", ["environment", "file"])
def test_a_password_logs_in_and_shows_in_no_log_and_no_topic(rig, where):
    broker = rig.mosquitto(password_settings(rig.folder, "epoc"))
    app = rig.subscriber(broker.port, user="epoc", password=SECRET)
    (rig.folder / "secret").write_text(SECRET + "\r\n", encoding="utf-8-sig", newline="")
    env = {"EPOC_BCI_BROKER_PASSWORD": SECRET}
    if where == "file":
        env = {"EPOC_BCI_BROKER_PASSWORD_FILE": str(rig.folder / "secret")}
    url = f"mqtt://epoc@127.0.0.1:{broker.port}"
    daemon = rig.start("-v", "run", "--model", rig.model, "--source", "sim", "--broker", url, env=env)
    app.collect(2)
    daemon.kill()
    assert "Publishing to" in daemon.stderr
    assert "c0rrect" not in daemon.stderr + daemon.stdout + repr(app.heard)


def test_a_refused_login_is_an_error(rig):
    broker = rig.mosquitto(password_settings(rig.folder, "epoc"))
    url = f"mqtt://epoc@127.0.0.1:{broker.port}"
    daemon = rig.daemon(url, "--source", "sim", env={"EPOC_BCI_BROKER_PASSWORD": "wrong-secret"}).finish()
    assert_refused(daemon, "refused the login", "EPOC_BCI_BROKER_PASSWORD")
    assert "wrong-secret" not in daemon.stderr
    assert_refused(rig.start("listen", "--broker", broker.url).finish(), "refused the login")


def test_tls_with_a_client_certificate(rig):
    authority = Authority(rig.folder)
    broker = rig.mosquitto(authority.broker_settings() + "require_certificate true")
    cert, key = authority.issue("headset.test")
    context = ssl.create_default_context(cafile=authority.pem)
    context.load_cert_chain(cert, key)
    app = rig.subscriber(broker.port, tls=context)
    trusting = [f"mqtts://127.0.0.1:{broker.port}", "--source", "sim", "--broker-ca", authority.pem]
    assert_refused(rig.daemon(*trusting).finish(), "client certificate", "--broker-cert")
    assert not app.heard
    rig.daemon(*trusting, "--broker-cert", cert, "--broker-key", key)
    app.collect(8)
    assert app.request("pause")["status"] == "ok"


@pytest.mark.parametrize("fault", ["unknown authority", "other host"])
def test_a_certificate_that_fails_the_check_is_an_error(rig, fault):
    authority = Authority(rig.folder)
    broker = rig.mosquitto(authority.broker_settings("elsewhere.test" if fault == "other host" else "127.0.0.1"))
    trust = ["--broker-ca", authority.pem] if fault == "other host" else []
    daemon = rig.daemon(f"mqtts://127.0.0.1:{broker.port}", "--source", "sim", *trust).finish()
    assert_refused(daemon, "failed the check", "--broker-ca")


def test_the_wrong_scheme_for_a_port_is_named(bare_rig, broker):
    secure = bare_rig.mosquitto(Authority(bare_rig.folder).broker_settings())
    assert_refused(bare_rig.start("listen", "--broker", secure.url).finish(), "mqtts://")
    assert_refused(bare_rig.start("listen", "--broker", broker.url.replace("mqtt", "mqtts")).finish(), "needs mqtt://")


def test_the_example_access_rules_keep_each_user_to_their_own_topics(rig):
    users = ("desk", "lab", "game", "dashboard")
    broker = rig.mosquitto(password_settings(rig.folder, *users) + f"acl_file {ROOT / 'deploy/mosquitto.acl'}")
    lab, game, dashboard = (rig.subscriber(broker.port, user=user, password=SECRET) for user in users[1:])
    for name in ("desk", "lab"):
        url, env = f"mqtt://{name}@127.0.0.1:{broker.port}", {"EPOC_BCI_BROKER_PASSWORD": SECRET}
        rig.daemon(url, "--source", "sim", "--id", name, env=env)

    def topics(subscriber):
        return {m.topic for m in subscriber.heard}

    overview = {f"bci/{name}/{topic}" for name in ("desk", "lab") for topic in ("status", "health")}
    wait_for(lambda: topics(dashboard) >= overview and "bci/desk/decision" in topics(game))
    lab.publish("bci/desk/command", "forged")
    game.publish("bci/desk/command", "forged")
    game.publish("bci/lab/request/pause", "{}")
    dashboard.publish("bci/lab/request/pause", "{}")
    game.publish("bci/desk/request/pause", "{}")
    wait_for(lambda: "bci/desk/response/pause" in topics(game))
    heard = len(dashboard.heard)
    wait_for(lambda: "bci/lab/health" in [m.topic for m in dashboard.heard[heard:]])

    assert {m.topic: m.value["paused"] for m in dashboard.heard if m.topic.endswith("health")} == {
        "bci/desk/health": True,
        "bci/lab/health": False,
    }
    assert b"forged" not in [m.payload for m in game.heard]
    assert topics(dashboard) == overview
    assert all(topic.startswith("bci/desk/") for topic in topics(game))
    assert all(topic.startswith("bci/lab/") for topic in topics(lab))
