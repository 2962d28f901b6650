import re
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from jinja2 import UndefinedError
from markupsafe import Markup

from portal.web.templating import environment
from tests.design.site import GALLERY, draw, gallery_page


def test_the_gallery_uses_every_macro():
    sources = "".join(path.read_text(encoding="utf-8") for path in GALLERY.iterdir())
    used_by_others = {"weeks", "messages", "deadline", "pager", "menu", "block_hours", "tile_face"}
    assert set(vars(environment().globals["ui"])) - set(re.findall(r"ui\.(\w+)", sources)) <= used_by_others


def test_pages_drawn_at_once_each_see_their_own_frame():
    both_begun = Barrier(2, timeout=10)
    source = "{{ wait() }}{{ ui.post_button('Go', '/go') }}{{ wait() }}"
    with ThreadPoolExecutor(2) as pool:
        pages = pool.map(lambda token: draw(source, {"wait": both_begun.wait}, csrf_token=token), "ab")
    assert [re.search(r'csrf_token" value="(\w)"', page)[1] for page in pages] == ["a", "b"]


def test_forms_that_share_an_action_are_told_apart_by_their_hidden_fields():
    page = gallery_page("forms", submitted_action="/revoke", submitted={"token": ["2"], "name": ["Lost"]})
    assert [" open" in tag for tag in re.findall("<details[^>]*>", page)] == [False, False, True]
    assert re.findall(r'name="name"[^>]* value="([^"]*)"', page) == ["Stored name", "", "Lost"]


def test_ids_are_unique_even_when_fields_share_a_name():
    ids = re.findall(r' id="([^"]+)"', gallery_page("forms"))
    assert len(ids) == len(set(ids)) > 15


def test_zero_is_shown_and_instants_are_typed_in_the_laboratorys_clock():
    page = gallery_page("forms")
    assert re.search(r'name="share"[^>]* value="0"', page)
    assert 'value="2026-12-04T11:00"' in page


def test_users_text_stays_text():
    source = """{{ ui.badge(text, title=text) }}{{ ui.select("a", text, [text]) }}{{ ui.secret(text, text) }}
        {{ ui.confirm(text, "/a", text, hidden={"a": text}) }}{{ ui.post_button(text, "/a", about=text) }}"""
    page = draw(source, {"text": '"><b>&'})
    assert "<b>" not in page
    assert "&amp;lt;" not in page


@pytest.mark.parametrize(
    ("path", "current"),
    [("/a", "/a"), ("/a/b/7?x=1", "/a/b"), ("/a?view=all&page=2", "/a?view=all"), ("/ab", "/")],
)
def test_the_most_specific_link_is_current(path, current):
    page = draw("{{ ui.tabs([('1', '/'), ('2', '/a'), ('3', '/a/b'), ('4', '/a?view=all')]) }}", path=path)
    assert re.findall(r'href="([^"]+)" aria-current', page) == [current]


def test_pagination_keeps_the_search():
    page = draw("{{ ui.pagination(2, 3) }}", path="/members?q=a+b&page=2")
    assert re.findall('href="([^"]+)"', page) == ["/members?q=a+b&amp;page=1", "/members?q=a+b&amp;page=3"]


def test_a_remembered_macro_tells_markup_from_the_same_words_as_text():
    drawn = [draw("{{ ui.badge(words) }}", {"words": kind("<b>")}) for kind in (Markup, str)]
    assert ["<b>" in each for each in drawn] == [True, False]


def test_an_unknown_icon_is_an_error():
    with pytest.raises(UndefinedError):
        draw("{{ ui.icon('unicorn') }}")
