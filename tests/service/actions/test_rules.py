import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.actions.presets import PRESETS
from service.actions.rules import Click, Keys, Move, Osc, Pause, Publish, parse_rules, unknown_class
from service.errors import ServiceError
from service.settings import load_settings


@pytest.mark.parametrize(
    ("line", "command", "action"),
    [
        ("left=key:ctrl+right", "left", Keys(("ctrl", "right"), held=False)),
        (" left = Key: Control + Page Down ", "left", Keys(("ctrl", "page_down"), held=False)),
        ("left=key:ctrl++", "left", Keys(("ctrl", "+"), held=False)),
        ("left=key:=", "left", Keys(("=",), held=False)),
        ("a=b=hold:W", "a=b", Keys(("w",), held=True)),
        ("Augen zu=click:Right", "Augen zu", Click("right")),
        ("left=move:-300, 0.5", "left", Move(-300, 0.5)),
        ("left=osc:localhost:9000/a/b", "left", Osc("localhost", 9000, "/a/b")),
        ("left=osc:[::1]:9000/a", "left", Osc("::1", 9000, "/a")),
        ("left=publish:a/b=x=key:1,2", "left", Publish("a/b", ("x=key:1,2",))),
        ("left=publish:bci/epoc/request/pause=", "left", Publish("bci/epoc/request/pause", ("",))),
        ("left=toggle:a=1, 2,3", "left", Publish("a", ("1", "2", "3"))),
        ('left=toggle:a={"s":"x,}","b":[1,2]},{}', "left", Publish("a", ('{"s":"x,}","b":[1,2]}', "{}"))),
        ("left=pause", "left", Pause()),
    ],
)
def test_a_rule_means_what_it_says(line, command, action):
    (rule,) = parse_rules([line])
    assert (rule.command, rule.action) == (command, action)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("key:left", "write CLASS=ACTION"),
        ("=key:a", "needs a name"),
        ("rest=key:a", "never a command"),
        ("left=kye:a", "no action 'kye'; did you mean key"),
        ("left=shell:ls", "no action 'shell'; choose from"),
        ("left=key:ctrl+rigth", "no key 'rigth'; did you mean right"),
        ("left=hold:", "a key is missing"),
        ("left=click:up", "no button 'up'"),
        ("left=move:300", "two numbers"),
        ("left=move:nan,0", "the speed"),
        ("left=move:0,0", "the speed"),
        ("left=osc:localhost/a", "HOST:PORT/address"),
        ("left=osc:localhost:70000/a", "70000"),
        ("left=osc:localhost:9000/a b", "no space"),
        ("left=publish:lamp", "TOPIC=PAYLOAD"),
        ("left=publish:lamp/#=1", "cannot be published to"),
        ("left=publish:bci/epoc/command=x", "trigger itself"),
        ("left=publish:a=\udce9", "not valid Unicode"),
        ("left=toggle:lamp=ON", "two or more"),
        ("left=toggle:lamp={,", "brackets"),
        ("left=pause:now", "only pause"),
    ],
)
def test_a_slip_is_named(line, words):
    with pytest.raises(ServiceError, match=words) as raised:
        parse_rules(["right=key:a", line])
    assert repr(line) in str(raised.value)


def test_two_pauses_of_one_class_would_cancel_out():
    with pytest.raises(ServiceError, match="already pauses"):
        parse_rules(["left=pause", "left=pause"])


@given(st.sampled_from(["", "key:", "move:", "osc:", "osc:a:1/", "toggle:a=", "publish:"]), st.text(max_size=12))
def test_any_text_is_a_rule_or_a_clear_error(kind, text):
    try:
        (rule,) = parse_rules([f"left={kind}{text}"])
    except ServiceError as error:
        assert str(error).startswith("the rule ")
    else:
        assert parse_rules([str(rule)]) == [rule]


def test_a_class_is_found_however_its_accents_are_written():
    (rule,) = parse_rules(["ferme\u0301=pause"])
    assert unknown_class(rule.command, ["ferm\xe9", "rest"]) is None
    assert unknown_class("Left", ["left", "rest"]) == "the model has no class 'Left', only left; did you mean left?"


@pytest.mark.parametrize(
    "text", ["on = ['a=hold:w', 'a=pause', 'b=click:left']", "[on]\na = ['hold:w', 'pause']\nb = 'click:left'"]
)
def test_the_settings_file_holds_rules_and_flags_replace_them(tmp_path, text):
    config = tmp_path / "settings.toml"
    config.write_text(text, encoding="utf-8")
    assert load_settings(config).on == ("a=hold:w", "a=pause", "b=click:left")
    assert load_settings(config, on=["c=pause"]).on == ("c=pause",)


@pytest.mark.parametrize(
    ("preset", "commands", "rules"),
    [
        ("slides", ["left", "right"], ["right=key:page_down", "left=key:page_up"]),
        ("slides", ["left"], ["left=key:page_down"]),
        ("slides", ["eyes", "brows", "clench"], ["eyes=key:page_down", "brows=key:page_up"]),
        ("arrows", ["up", "eyes"], ["eyes=hold:left", "up=hold:up"]),
        ("switch", ["eyes", "brows"], ["eyes=key:space"]),
        ("media", ["eyes", "brows"], ["eyes=key:play_pause", "brows=key:next_track"]),
        ("lamp", ["eyes"], ['eyes=publish:zigbee2mqtt/desk/lamp/set={"state": "TOGGLE"}']),
    ],
)
def test_a_ready_made_set_fits_the_wearers_commands(preset, commands, rules):
    assert [str(rule) for rule in PRESETS[preset].rules(commands, "desk/lamp")] == rules
