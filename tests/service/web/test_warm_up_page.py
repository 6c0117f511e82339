import json

import pytest
from playwright.sync_api import expect

from tests.service.web.access import assert_accessible, press
from tests.service.web.live import Live
from tests.tools import wait_for

HEAR_TONES = """
  window.tones = [];
  window.OscillatorNode = class extends OscillatorNode {
    start(when) { tones.push(this.frequency.value); super.start(when); }
  };
"""
HIDE_AT_CLOSED_EYES = """
  new MutationObserver(() => {
    if (document.hidden || document.getElementById("game-cue")?.textContent !== "eyes") return;
    Object.defineProperty(document, "hidden", { value: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }).observe(document, { subtree: true, childList: true });
"""
CLOSE_AND_OPEN = "660,440,660,880,1320"


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """The wearer's time is hurried, and the browser's is not."""
    monkeypatch.setattr("service.daemon.page.warm_up._UNSEEN_SECONDS", 300)


def begin(page, live):
    page.goto(f"{live.url}#warm-up")
    expect(page.get_by_role("button", name="Start the warm-up")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#game")).to_be_visible()


@pytest.mark.slow
def test_a_warm_up_teaches_sends_no_command_and_replays_exactly(page, bare_rig, broker, app, mixed_model):
    recording, replayed = bare_rig.folder / "live.bdf", bare_rig.folder / "replayed.jsonl"
    live = Live(bare_rig, broker, mixed_model, speed=6, learn=True, record=recording)
    page.add_init_script(HEAR_TONES)
    begin(page, live)
    began = app.expect("health", warm_up=True)
    expect(page.get_by_role("heading", name="Warm-up done")).to_be_focused(timeout=120_000)
    ended = app.expect("health", since=began.at, warm_up=False)

    meanwhile = [heard.value for heard in app.messages("decision", began.at) if heard.at < ended.at]
    assert {decision["class"] for decision in meanwhile} >= {"eyes", "brows", "clench"}
    assert {decision["command"] for decision in meanwhile} == {None}
    assert not [heard for heard in app.messages("command", began.at) if heard.at < ended.at]
    before, after = (int(count) for count in page.locator(".hits b").all_inner_texts())
    assert min(before, after) >= 4
    expect(page.locator("#result-words")).to_contain_text(
        f"{before} of 6 commands hit before learning, and {after} of 6"
    )
    expect(page.locator("#result-method")).to_contain_text(f"learnt from {ended.value['labels']} trials")
    assert ended.value["labels"] >= 12
    assert page.evaluate("tones.join()").count(CLOSE_AND_OPEN) >= 4
    app.expect("command", since=ended.at, event="start")

    press(page.get_by_role("button", name="Forget this warm-up"))
    app.expect("health", since=ended.at, labels=0)
    live.stop()
    sent = app.values("decision")
    assert bare_rig.start("replay", recording, "--model", live.model_path, "--out", replayed).finish().returncode == 0
    again = {line["t"]: line for line in map(json.loads, replayed.read_text().splitlines())}
    pairs = [(own, again[own["t"]]) for own in sent if own["signal"] != "lost"]
    assert len(pairs) > 500
    assert [own["command"] for own, _ in pairs] == [other["command"] for _, other in pairs]


def test_a_closed_tab_ends_it_without_a_stray_command_or_lifting_a_pause(tabs, bare_rig, broker, app, mixed_model):
    live, page, onlooker = Live(bare_rig, broker, mixed_model, learn=True), tabs.new_page(), tabs.new_page()
    onlooker.goto(live.url)
    # As a tab that crashes, it has no last word.
    page.add_init_script("addEventListener('visibilitychange', (event) => event.stopImmediatePropagation(), true)")
    begin(page, live)
    began = app.expect("health", warm_up=True)
    wait_for(lambda: live.wearer.intent[0] != "rest", "a trial")
    page.close()
    expect(onlooker.locator("#result-words")).to_have_text("Its page was closed or hidden.")
    ended = app.expect("health", since=began.at, warm_up=False)
    assert not [heard for heard in app.messages("command", began.at) if heard.at < ended.at]
    assert_accessible(onlooker)

    app.request("pause")
    press(onlooker.get_by_role("button", name="Warm up again"))
    began = app.expect("health", since=ended.at, warm_up=True)
    expect(onlooker.get_by_role("img", name=": hit").first).to_be_visible()
    onlooker.keyboard.press("Escape")
    expect(onlooker.get_by_role("button", name="Go on, still paused")).to_be_visible()
    assert app.expect("health", since=began.at, warm_up=False).value["paused"]


def test_a_tab_that_goes_out_of_sight_stops_it_and_says_to_open_the_eyes(page, bare_rig, broker, mixed_model):
    page.add_init_script(HEAR_TONES + HIDE_AT_CLOSED_EYES)
    page.goto(f"{Live(bare_rig, broker, mixed_model, speed=6, learn=True).url}#warm-up")
    page.get_by_role("button", name="Start the warm-up").click()
    expect(page.locator("#result-words")).to_have_text("Its page was closed or hidden.")
    assert page.evaluate("tones.join()").count(CLOSE_AND_OPEN) == 1
