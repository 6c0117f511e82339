"""Finds the app's controls by their names for a screen reader, and works them with no mouse."""

import re

from playwright.sync_api import expect

from tests.service.web.access import press, tab_to


def button(page, name):
    """An enabled one, whose name begins so."""
    return page.get_by_role("button", name=re.compile("^" + re.escape(name).replace("/", r"\/")), disabled=False)


def link(page, name):
    return page.get_by_role("link", name=name)


def at_screen(page, title, focused=True):
    """A new screen takes the focus, or a screen reader would not tell of it."""
    expect(page.get_by_role("heading", level=1, name=title, exact=True)).to_be_visible()
    if focused:
        expect(page.locator("main :focus")).to_be_visible()


def type_into(field, text):
    tab_to(field)
    field.page.keyboard.press("ControlOrMeta+a")
    field.page.keyboard.type(text)


def choose_files(control, *paths):
    with control.page.expect_file_chooser() as chooser:
        press(control)
    chooser.value.set_files(paths)
