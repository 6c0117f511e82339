"""The commands of the tutorial and the guides, run as they are written, on the simulated wearer."""

import re
import shlex
import signal

import pytest

from decoding.model_file import load_model
from tests.service.actions.stand import Screen
from tests.service.conftest import usual_port  # noqa: F401
from tests.service.rig import Rig
from tests.tools import ROOT, cli, need, wait_for

UNATTENDED = ("--source", "sim", "--unattended")


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)
    return [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]


def succeeds(words, folder):
    paths = [[str(path) for path in folder.glob(word)] if "*" in word else [word] for word in words[1:]]
    done = cli(*(word for own in paths for word in own), cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_tutorial_turns_a_slide(usual_port, tmp_path):  # noqa: F811
    need("Xvfb")
    app, sources, calibrate, run, act = commands("tutorial.md")
    with Rig(tmp_path) as rig:
        opened = rig.start(*app[2:], "--no-open")
        wait_for(lambda: "http://127.0.0.1:" in opened.stdout + opened.stderr, "the app's address")
        assert opened.finish(signal.SIGINT).returncode == 0
        assert "--source sim" in succeeds(sources, tmp_path)
        assert "'eyes', read from brain rhythms" in succeeds([*calibrate, *UNATTENDED], tmp_path)
        screen = Screen(rig)
        rig.start(*act[1:], env=screen.env)
        rig.start(*run[1:], "--source", "sim", cwd=tmp_path).logs("Publishing to bci/epoc/#")
        wait_for(lambda: "press Next" in screen.keys, "the key that turns a page", timeout=90)


@pytest.mark.slow
def test_the_guide_to_choosing_commands_ends_with_all_of_them(tmp_path):
    *calibrations, run = commands("guides/commands.md")
    for words in calibrations:
        succeeds([*words, *UNATTENDED], tmp_path)
    model = load_model(tmp_path / run[run.index("--model") + 1])
    assert model.read_from == {"brows": "muscles", "eyes": "brain", "smile": "muscles", "wink": "muscles"}


@pytest.mark.slow
def test_the_guide_to_comparing_methods_ends_with_the_chosen_one(tmp_path):
    *steps, run = commands("guides/comparing.md")
    assert "mdrm" in [succeeds(words, tmp_path) for words in steps][1]
    assert load_model(tmp_path / run[run.index("--model") + 1]).method == "csp-lda"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_page_and_a_heading():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
