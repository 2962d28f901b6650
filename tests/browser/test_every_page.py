"""Every page's address comes from the routers, so a new page is swept without being listed here."""

import re
from collections import Counter

import pytest

from tests.support.browser import assert_sound, open_page

pytestmark = pytest.mark.sweep

FILES = re.compile(r"/exports/|\.ics$|/file$|/book/changes$")
REFUSED = re.compile(r"/setup/|/sign-in/oidc")
"""The link is spent, and single sign-on is off. The coordinator's journey sees the set-up page itself."""
VIEWERS = {
    "stranger": r"/(sign-in|setup|wall|answer)\b",
    "ben": r"/($|(offers|shifts|swaps|inbox|account|calendars|reminders|book)$|bookings/\d+/swap)"
    r"|/(rounds/\d+/)?(wishes|outcome)$|/periods/\d+/(book|maximum)$",
    "ana": r"/(my-institution|pools)$",
    "cora": r"",
}
"""Each page is seen by the first whose pattern fits: whoever has most on it."""
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"


def viewer_of(address):
    return next(name for name, pattern in VIEWERS.items() if re.match(pattern, address))


@pytest.mark.parametrize("viewer", VIEWERS)
def test_every_page_is_sound(furnished, browser, viewer):
    world, layouts, problems = furnished.world, Counter(), []
    addresses = [each for each in furnished.pages() if viewer_of(each) == viewer and not FILES.search(each)]
    assert addresses
    with open_page(browser) as page:
        if viewer != "stranger":
            world.sign_in(page, getattr(furnished, viewer))
        for address in addresses:
            answer = page.goto(world.url + address)
            if answer.ok == bool(REFUSED.match(address)):
                problems.append(f"{address} answers {answer.status}")
            # Each layout takes turns at light and dark.
            layout = page.evaluate(f"{UNFOLD}, document.body.className")
            layouts[layout] += 1
            page.emulate_media(color_scheme="light" if layouts[layout] % 2 else "dark")
            try:
                assert_sound(page)
            except AssertionError as problem:
                problems.append(str(problem))
    assert not problems, "\n".join(problems)


def test_what_the_sweep_leaves_out_is_no_page(furnished):
    site = furnished.world.site(furnished.cora)
    for address in filter(FILES.search, furnished.pages()):
        answer = site.get(address)
        assert answer.status_code == 200 and "html" not in answer.headers["content-type"], address
