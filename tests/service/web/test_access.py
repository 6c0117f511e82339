import pytest

from tests.service.web.access import assert_accessible, press

PAGE = '<html lang="en"><title>Test</title><main><h1>Test</h1>{}</main></html>'


def test_the_checks_pass_a_sound_page_and_fail_each_kind_of_fault(page):
    page.set_content(PAGE.format("<button onclick='this.remove()'>Go</button>"))
    assert_accessible(page)
    press(page.get_by_role("button"))
    assert page.get_by_role("button").count() == 0

    for fault, words in [("<button></button>", "button-name"), ("<p style='width: 900px'>Wide</p>", "pixels")]:
        page.set_content(PAGE.format(fault))
        with pytest.raises(AssertionError, match=words):
            assert_accessible(page)
    page.set_content(PAGE.format("<p onclick='this.remove()'>Go</p>"))
    with pytest.raises(AssertionError, match="never reaches"):
        press(page.get_by_text("Go"))
