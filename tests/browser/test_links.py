import re
from collections import deque
from html import unescape
from urllib.parse import urldefrag, urljoin

import pytest

from tests.support.furnished import page_routes

pytestmark = pytest.mark.sweep

ONLY_BY_A_GIVEN_LINK = {
    "/setup/{secret}",
    "/sign-in/link/{secret}",
    "/wall/{secret}",
    "/answer/{secret}",
    "/calendars/{secret}.ics",
    "/sign-in",
    "/sign-in/oidc",
    "/sign-in/oidc/callback",
    "/periods/{period_id}/book/changes",
}


def kind_of(address):
    """One link of a kind will do for a page. Periods, rounds and rotas differ too much to stand for each other."""
    return address if re.fullmatch(r"/(periods|rounds|rotas)/\d+", address) else re.sub(r"\d+", "0", address)


def crawl(site):
    """Follows links from the home page. Returns the paths reached, and the links that are broken."""
    queue, seen, kinds, reached, broken = deque([("/", "")]), {"/"}, set(), set(), []
    while queue:
        address, source = queue.popleft()
        answer = site.get(address)
        reached |= {each.url.path for each in (*answer.history, answer)}
        if answer.is_error:
            broken.append(f"{source} links to {address}, which answers {answer.status_code}")
        elif "html" in answer.headers["content-type"]:
            for href in re.findall(r'<a [^>]*?href="([/?][^"]*)"', answer.text):
                link = urldefrag(urljoin(answer.url.path, unescape(href))).url
                kind = (kind_of(answer.url.path), kind_of(link))
                if link not in seen and kind not in kinds:
                    seen.add(link)
                    kinds.add(kind)
                    queue.append((link, address))
    return reached, broken


def test_no_link_is_broken_for_any_role_and_a_link_leads_to_every_page(furnished):
    reached, broken = set(), {}
    for name in ("ben", "ana", "cora"):
        paths, broken[name] = crawl(furnished.world.site(getattr(furnished, name)))
        reached |= paths
    assert broken == {"ben": [], "ana": [], "cora": []}

    def is_reached(path):
        return any(re.fullmatch(re.sub(r"\{\w+\}", r"\\w+", path), each) for each in reached)

    pages = {route.path for route in page_routes() if route.method == "GET"}
    assert {path for path in pages - ONLY_BY_A_GIVEN_LINK if not is_reached(path)} == set()
