import re
from datetime import date

from playwright.sync_api import expect

from portal.bookings.proposals import propose_seat
from tests.support.browser import open_page
from tests.support.world import words

PATIENT = 30_000


def board_of(period):
    return f"/periods/{period.id}/book"


def test_book_leads_to_the_board_once_there_is_one(world, cast):
    site = world.site(cast.ben)
    for page in ("/book", board_of(cast.period)):
        assert "Booking has not opened" in words(site.get(page))
    world.release(cast.period)
    assert site.get("/book").url.path == board_of(cast.period)


def test_the_board_names_holders_but_not_who_has_an_offer(world, released):
    world.book(released.cem, world.seat(released.period, "Owl"))
    world.do(world.coordinator, propose_seat, world.seat(released.period, "Day").id, released.dia.id)
    site, page = world.site(released.ben), board_of(released.period)
    for answer in (site.get(page), site.get(f"{page}/changes")):
        assert "Cem, Prairie Lab" in answer.text
        assert "On offer" in answer.text
        assert "Dia" not in words(answer)
    assert "Answer your offer" in words(world.site(released.dia).get(page))


def test_the_board_books_and_then_says_what_cannot_be_taken_and_why(world, released):
    block = world.block(released.period, "Owl")
    shown = words(world.site(released.ben).submit(board_of(released.period), "/bookings", block_id=block.id))
    assert "Booked: Owl, Mon 4 – Thu 7 Jan, 00:00–08:00 Chicago, 07:00–15:00 Zurich." in shown
    assert shown.count("which overlaps this one") == 2


def test_the_loser_gets_a_page_of_similar_seats_to_book(world, released):
    seat, site = world.seat(released.period, "Owl"), world.site(released.ben)
    world.book(released.cem, seat)
    lost = site.submit(board_of(released.period), "/bookings", block_id=seat.block_id)
    assert lost.status_code == 409
    assert "Similar seats that are free Owl, Fri 8" in words(lost)
    form = re.search(r'(?s)action="/bookings".*?</form>', lost.text)[0]
    again = site.post("/bookings", data=dict(re.findall(r'name="(\w+)" value="([^"]*)"', form)))
    assert "Booked: Owl, Fri 8" in words(again)


def test_the_poll_answers_204_until_something_changes_with_or_without_a_write(world, released):
    site, page = world.site(released.ben), board_of(released.period)
    seen = re.search(r'data-version="(\w+)"', site.get(page).text)[1]
    with world.statements() as run:
        assert site.get(f"{page}/changes", params={"seen": seen}).status_code == 204
    assert len(run) == 2
    seat = world.seat(released.period, "Owl")
    world.do(world.coordinator, propose_seat, seat.id, released.dia.id)
    offered = site.get(f"{page}/changes", params={"seen": seen}).json()
    assert offered["holders"] == {str(seat.id): "On offer"}
    world.advance(days=3)
    assert site.get(f"{page}/changes", params={"seen": offered["version"]}).json()["holders"] == {}
    assert site.get(f"/periods/{2**70}/book/changes").status_code == 404


def test_the_boards_queries_do_not_grow_with_its_rows(world, released):
    longer = world.period(date(2027, 1, 18), weeks=6)
    world.release(longer)
    for member, title in ((released.ana, "Owl"), (released.cem, "Day"), (released.dia, "Swing")):
        world.book(member, world.seat(longer, title))
    site, counts = world.site(released.ben), []
    for period in (released.period, longer):
        with world.statements() as run:
            assert site.get(board_of(period)).status_code == 200
        counts.append(len(run))
    assert counts[0] == counts[1]


def test_an_open_board_keeps_up_without_moving_or_taking_the_focus(world, uneven, browser):
    world.release(uneven.period)
    owl, day = (world.seat(uneven.period, title, "2027-01-11") for title in ("Owl", "Day"))
    with open_page(browser) as page:
        world.sign_in(page, uneven.second_member)
        page.goto(world.url + board_of(uneven.period))
        button = page.locator(f"#book-{day.id}")
        expect(button).to_have_attribute("aria-disabled", "true")
        button.focus()
        place = button.bounding_box()

        world.book(uneven.first, owl)
        world.advance(days=2)
        expect(page.locator(f"[data-seat='{owl.id}']")).to_have_text(
            "First Rep, First Institute", timeout=PATIENT
        )
        expect(page.get_by_text("Booking is open for you.")).to_be_visible(timeout=PATIENT)
        expect(page.locator("#free-count")).to_have_text("11")
        expect(button).to_have_attribute("aria-disabled", "false")
        expect(button).to_be_focused()
        assert button.bounding_box() == place

        world.book(uneven.second_member, world.seat(uneven.period, "Owl"))
        expect(page.get_by_text("Your booking")).to_be_visible(timeout=PATIENT)
        expect(button).to_be_focused()
