"""Checks that a screen serves people who use no mouse, a screen reader, or a small display."""

from functools import cache

from axe_playwright_python.sync_playwright import Axe

NARROW = {"width": 360, "height": 740}
MOST_STOPS = 120


@cache
def _axe():
    return Axe()


def assert_accessible(page):
    """axe-core finds no fault with what is shown, and a narrow window needs no sideways scrolling."""
    results = _axe().run(page)
    assert not results.violations_count, results.generate_report()
    size = page.viewport_size
    page.set_viewport_size(NARROW)
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(size)
    assert width <= NARROW["width"], f"the screen needs {width} pixels in a window of {NARROW['width']}"


def tab_to(control):
    """Press Tab until the control has the focus. Unlike `focus()`, this fails if a keyboard cannot reach it."""
    control.wait_for()
    for _ in range(MOST_STOPS):
        if control.evaluate("node => node === document.activeElement"):
            return
        control.page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {control}")


def press(control, key="Enter"):
    """Work the control by keyboard alone."""
    tab_to(control)
    control.page.keyboard.press(key)
