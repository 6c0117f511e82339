import os
from pathlib import Path

import pytest

from drivers.electrodes import EPOC_CHANNELS
from service.broker_address import BrokerAddress
from service.errors import ServiceError
from service.mqtt.client.login import make_login
from service.settings import Settings, load_settings
from tests.tools import ROOT


@pytest.fixture
def config(tmp_path):
    return tmp_path / "settings.toml"


def test_flags_beat_variables_which_beat_the_file(config, monkeypatch):
    config.write_text('id = "file"\nsource = "cortex"\nweb_port = 1\nweb = true')
    monkeypatch.setenv("EPOC_BCI_ID", "variable")
    monkeypatch.setenv("EPOC_BCI_WEB_PORT", "2")
    monkeypatch.setenv("EPOC_BCI_SOURCE", "")
    settings = load_settings(config, id="flag", web_port=None, web=False)
    assert (settings.id, settings.web_port, settings.source, settings.web) == ("flag", 2, "cortex", False)


def test_a_variable_can_name_the_file(config, monkeypatch):
    config.write_text('id = "named"')
    monkeypatch.setenv("EPOC_BCI_CONFIG", str(config))
    assert load_settings().id == "named"
    config.unlink()
    with pytest.raises(ServiceError, match="no settings file"):
        load_settings()


def test_the_usual_file_is_read_unasked():
    usual = Path(
        os.environ["WIN_PD_OVERRIDE_LOCAL_APPDATA" if os.name == "nt" else "XDG_CONFIG_HOME"],
        "epoc-bci",
        "settings.toml",
    )
    usual.parent.mkdir(parents=True)
    usual.write_text('id = "usual"')
    assert load_settings().id == "usual"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_file_may_be_saved_in_any_usual_way(config, encoding, newline):
    config.write_text('# Küche\n\nid = "küche"\n[board]\nip_port = 6677\n', encoding=encoding, newline=newline)
    settings = load_settings(config)
    assert (settings.id, settings.board) == ("küche", {"ip_port": "6677"})


def test_paths_in_the_file_start_from_its_folder(config):
    config.write_text("model = 'me.model'\nrecord = '~/eeg'")
    settings = load_settings(config)
    assert (settings.model, settings.record) == (config.parent / "me.model", Path.home() / "eeg")


def test_a_windows_path_in_double_quotes_is_not_misread(config):
    config.write_text(r'model = "C:\temp\new.model"')
    with pytest.raises(ServiceError, match="single quotes"):
        load_settings(config)


def test_unknown_keys_are_named(config, monkeypatch, caplog):
    monkeypatch.setenv("EPOC_BCI_BROKR", "mqtt://a")
    assert load_settings().broker is None
    assert "EPOC_BCI_BROKR; did you mean EPOC_BCI_BROKER?" in caplog.text
    config.write_text('modle = "a"')
    with pytest.raises(ServiceError, match="'modle'; did you mean model"):
        load_settings(config)


def test_a_bad_value_is_named_with_where_it_came_from(config, monkeypatch):
    config.write_text("web_port = 70000")
    monkeypatch.setenv("EPOC_BCI_FALSE_PER_MINUTE", "nan")
    with pytest.raises(ServiceError) as refusal:
        load_settings(config, rebias="magic")
    for words in (f"web_port in {config}", "EPOC_BCI_FALSE_PER_MINUTE", "--rebias", "off"):
        assert words in str(refusal.value)


@pytest.mark.parametrize("name", ["a/b", "+", "a#", "", "a b", "a\n", "$SYS", "a\0", "x" * 65, "..\\up"])
def test_an_id_cannot_leave_its_place_in_a_topic(name):
    with pytest.raises(ServiceError, match="--id"):
        load_settings(id=name)


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://pi.local", BrokerAddress("pi.local", 1883)),
        ("mqtts://me%40home@pi.local/", BrokerAddress("pi.local", 8883, True, "me@home")),
        ("MQTT://[::1]:1884", BrokerAddress("::1", 1884)),
    ],
)
def test_broker_urls(url, address):
    assert load_settings(broker=url).broker == address


@pytest.mark.parametrize(
    "url",
    [
        "localhost", "localhost:1883", "http://host", "mqtt://", "mqtt://host:port", "mqtt://host:99999", "mqtt://[::1",
        "mqtt://host:0", "mqtt://host/bci", "mqtt://a..b", "mqtt://me:hunter2@host", "mqtt://me:hunter2",
    ],
)  # fmt: skip
def test_a_bad_broker_url_is_refused_without_repeating_a_password(url):
    with pytest.raises(ServiceError, match=r"--broker: .*URL") as refusal:
        load_settings(broker=url)
    assert "hunter2" not in str(refusal.value)


def test_secrets_show_in_no_repr_and_no_error(config, monkeypatch):
    monkeypatch.setenv("EPOC_BCI_BROKER_PASSWORD", "hunter2")
    monkeypatch.setenv("EPOC_BCI_CORTEX_CLIENT_SECRET", "hunter2")
    settings = load_settings(broker="mqtt://me@localhost")
    assert make_login(settings).password == settings.source_options().cortex_client_secret == "hunter2"
    assert "hunter2" not in repr([settings, make_login(settings), settings.source_options()])
    monkeypatch.delenv("EPOC_BCI_BROKER_PASSWORD")
    for text in ('broker_password = ["hunter2"]', "broker_password = hunter2", 'pasword = "hunter2"'):
        config.write_text(text)
        with pytest.raises(ServiceError) as refusal:
            load_settings(config)
        assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"broker": "mqtt://localhost", "broker_ca": "ca.pem"}, "mqtts://"),
        ({"broker": "mqtt://localhost", "broker_password": "x"}, "no user"),
        ({"broker": "mqtts://localhost", "broker_ca": __file__}, "PEM"),
        ({"broker": "mqtts://localhost", "broker_cert": "missing.pem"}, "missing.pem"),
        ({"broker": "mqtts://localhost", "broker_key": "key.pem"}, "--broker-cert"),
    ],
)
def test_a_login_that_cannot_work_is_refused(flags, words):
    with pytest.raises(ServiceError, match=words):
        make_login(load_settings(**flags))


def test_source_settings_reach_the_driver(config, monkeypatch):
    monkeypatch.setenv("EPOC_BCI_BOARD", "serial_port=COM3, timeout=5")
    config.write_text('channels = ["af3", "F7"]\nrate = 256')
    options = load_settings(config).source_options()
    assert options.board == {"serial_port": "COM3", "timeout": "5"}
    assert (options.hints.channels, options.hints.rate) == (("AF3", "F7"), 256)
    assert load_settings(channels="epoc").source_options().hints.channels == EPOC_CHANNELS
    with pytest.raises(ServiceError, match="KEY=VALUE"):
        load_settings(board=["COM3"])


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    assert [key for key in Settings.model_fields if f"`{key}`" not in manual] == []
