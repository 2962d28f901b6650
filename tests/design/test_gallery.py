import pytest
from playwright.sync_api import expect

from tests.design.site import serving
from tests.support.browser import DESKTOP, PHONE, assert_sound, open_page


@pytest.fixture(scope="module")
def site():
    with serving() as address:
        yield address


@pytest.mark.sweep
@pytest.mark.parametrize(("width", "dark"), [(DESKTOP, False), (PHONE, True)])
def test_every_page_is_sound_with_its_disclosures_open(browser, site, subtests, width, dark):
    with open_page(browser, width, dark) as page:
        for name in ("overview", "calendar", "refused", "charts", "wall", "missing"):
            with subtests.test(name):
                page.goto(f"{site}/{name}")
                page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
                assert_sound(page)


def test_the_check_names_each_kind_of_fault(browser, site):
    faults = f"""<img src="{site.replace("127.0.0.1", "localhost")}/static/favicon.svg">
        <p>Wide</p>"""
    with open_page(browser) as page:
        # Without the content policy, which would stop the image before it is asked for.
        page.route("**/faulty", lambda route: route.fulfill(content_type="text/html", body=faults))
        page.route("**/favicon.svg", lambda route: route.fulfill(body=""))
        page.goto(f"{site}/faulty")
        page.evaluate("document.querySelector('p').style.width = '600px'; console.error('broken')")
        with pytest.raises(AssertionError) as failure:
            assert_sound(page)
    for fault in ("axe image-alt", "scrolls sideways", "console error: broken", "request to another host"):
        assert fault in str(failure.value)


def test_the_menu_opens_on_a_phone_without_javascript(browser, site):
    with open_page(browser, PHONE, java_script_enabled=False) as page:
        page.goto(f"{site}/forms")
        expect(page.get_by_role("link", name="Standings")).to_be_hidden()
        expect(page.get_by_role("button", name="Copy")).to_be_hidden()
        page.get_by_role("button", name="Menu").click()
        page.get_by_role("link", name="Standings").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Standings")


def test_a_refused_form_opens_and_shows_what_was_typed(browser, site):
    with open_page(browser) as page:
        page.goto(f"{site}/refused")
        expect(page.get_by_label("Name")).to_be_visible()
        expect(page.get_by_label("Name")).to_have_value('Typed "<b>')
        expect(page.get_by_label("Institution")).to_have_value("2")
        expect(page.get_by_label("Active")).not_to_be_checked()
        assert [box.input_value() for box in page.locator("[name=types]:checked").all()] == ["Owl", "Swing"]
        expect(page.get_by_label("Reason 1")).to_have_value("")


def test_a_failed_htmx_request_is_told_and_leaves_the_page_whole(browser, site):
    with open_page(browser) as page:
        page.goto(f"{site}/forms")
        toast, answer = page.locator("#toast"), page.locator("#answer")
        page.get_by_role("button", name="Ask missing").click()
        expect(toast).to_have_text("Nothing lives at this address.")
        page.get_by_role("button", name="Ask hang-up").click()
        expect(toast).to_contain_text("did not answer")
        expect(answer).to_have_text("Nothing asked yet")
        page.get_by_role("button", name="Ask fragment").click()
        expect(answer).to_have_text("That seat was taken")
        expect(toast).to_be_empty()


def test_a_secret_is_copied_whole(browser, site):
    with open_page(browser, permissions=["clipboard-read", "clipboard-write"]) as page:
        page.goto(f"{site}/forms")
        page.get_by_role("button", name="Copy").click()
        expect(page.get_by_role("button", name="Copied")).to_be_visible()
        assert page.evaluate("navigator.clipboard.readText()") == "invented-" + "0123456789abcdef" * 4
