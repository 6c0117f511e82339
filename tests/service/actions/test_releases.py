"""Every way in which a held key must come up again, as a real window sees it."""

import signal

import pytest

from tests.service.actions.stand import prints, start_act
from tests.tools import wait_for


def hold(daemon, screen):
    daemon.is_deciding = True
    daemon.start("left")
    screen.expect("press w")


def test_whatever_befalls_the_daemon_or_the_broker(bare_rig, broker, screen, daemon):
    act = start_act(bare_rig, broker.url, "left=hold:w", "right=pause", env=screen.env)
    daemon.publish("health", '{"instance": "first"}')
    # Where they can, the decisions go on saying `left`: each sign must be enough by itself.
    cases = [
        (lambda: daemon.publish("command", daemon_end), "the command ended"),
        (lambda: daemon.publish("health", '{"instance": "second"}'), "the daemon restarted"),
        (lambda: daemon.publish("health", '{"instance": "second", "source": "lost"}'), "the headset was lost"),
        (lambda: daemon.publish("health", '{"instance": "second", "paused": true}'), "the daemon was paused"),
        (lambda: daemon.publish("status", "offline"), "the daemon went offline"),
        (lambda: setattr(daemon, "signal", "lost"), "the headset was lost"),
        (lambda: setattr(daemon, "is_deciding", False), "the decisions stopped"),
        (lambda: setattr(daemon, "command", None), "the command ended"),
        (lambda: (daemon.give("right"), daemon.give("left"), daemon.give("right")), "the command ended"),
        (lambda: broker.process.kill(), "the broker was lost"),
    ]
    daemon_end = '{"event": "end", "class": "left", "magnitude": 0, "seq": 0, "time": 0}'  # an end is never too old
    for count, (befall, reason) in enumerate(cases, 1):
        hold(daemon, screen)
        befall()
        screen.expect("release w")
        prints(act, "released", count)
        assert [line for line in act.stdout.splitlines() if "released" in line][-1].endswith(reason)
        daemon.publish("health", f'{{"instance": "{"first" if count == 1 else "second"}"}}')


def test_it_acts_again_when_the_broker_is_back(bare_rig, broker, screen, daemon, app):
    act = start_act(bare_rig, broker.url, "left=hold:w", env=screen.env)
    broker.process.kill()
    broker.start()
    wait_for(lambda: act.stderr.count("Listening to") == 2, "act to subscribe again")
    app.collect(len(app.messages("decision")) + 8)
    hold(daemon, screen)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"])
def test_a_signal_releases_and_ends_it(bare_rig, broker, screen, daemon, name):
    act = start_act(bare_rig, broker.url, "left=hold:w", env=screen.env)
    hold(daemon, screen)
    assert act.finish(getattr(signal, name)).returncode == 0, act.stderr
    screen.expect("release w")
    assert act.stdout.endswith("as act is stopping\n")


def test_ctrl_z_releases_before_it_suspends(bare_rig, broker, screen, daemon):
    act = start_act(bare_rig, broker.url, "left=hold:w", env=screen.env)
    hold(daemon, screen)
    act.popen.send_signal(signal.SIGTSTP)
    screen.expect("release w")


def test_with_the_real_daemon_a_pause_a_lost_headset_and_a_crash_release(rig, broker, screen, app):
    start_act(rig, broker.url, "left=hold:w", env=screen.env)
    headset, daemon = rig.headset("left"), rig.daemon(broker.url, "--rebias", "off")
    screen.expect("press w")
    app.request("pause")
    screen.expect("release w")
    app.request("resume")
    screen.expect("press w")
    headset.freeze()
    screen.expect("release w")
    headset.thaw()
    screen.expect("press w")
    daemon.kill()
    screen.expect("release w")
