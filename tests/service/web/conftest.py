import pytest
from playwright.sync_api import expect, sync_playwright

from tests.tools import need

OFFLINE = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")  # no wider: while Playwright is up, this thread cannot run an event loop of its own
def browser():
    executable = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=OFFLINE)


@pytest.fixture
def tabs(browser):
    """A browser window, in which no script may fail, break the page's policy, or load anything from elsewhere."""
    faults = []
    with browser.new_context() as context:
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        context.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
        yield context
    assert faults == []


@pytest.fixture
def page(tabs):
    return tabs.new_page()
