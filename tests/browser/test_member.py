import re

from playwright.sync_api import expect

from tests.browser.steps import confirm, follow, link_in, menu, press, sees
from tests.support.browser import PHONE, assert_sound
from tests.support.mailbox import mail_server


def wishes_on(page):
    move_up = page.get_by_role("button", name="Move up")
    return page.get_by_role("listitem").filter(has=move_up)


def assert_ranked(page, *titles):
    """The calendar's ranks come from the server, so they show that the order is saved."""
    expect(wishes_on(page)).to_contain_text(titles)
    for rank, title in enumerate(titles, 1):
        week = page.get_by_role("group", name="Week 1", exact=True)
        expect(week).to_contain_text(re.compile(rf"{title}\s*Wish {rank}"))


def test_a_member_ranks_wishes_by_tap_drag_and_keyboard(world, cast, visit):
    world.open_round(cast.period)
    ben = visit(cast.ben, has_touch=True)
    follow(ben, "Choose blocks")
    for title in ("Owl", "Day", "Swing"):
        ben.get_by_role("button", name=f"Add: {title}, Mon 4").tap()
    assert_ranked(ben, "Owl", "Day", "Swing")

    grip = ben.get_by_role("button", name="Drag, or press the up and down arrows: Swing")
    grip.drag_to(wishes_on(ben).first, target_position={"x": 40, "y": 4})
    assert_ranked(ben, "Swing", "Owl", "Day")

    grip.press("ArrowDown")
    assert_ranked(ben, "Owl", "Swing", "Day")
    assert_sound(ben)

    ben.reload()
    assert_ranked(ben, "Owl", "Swing", "Day")
    menu(ben, "Home")
    sees(ben, "You have 3 wishes")


def test_a_member_accepts_in_two_clicks_from_the_mail_and_reads_why(world, cast, visit):
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl"))
    # It starts as the owl shift ends, which leaves Ben no rest.
    world.wish(round_, cast.ben, world.block(cast.period, "Day"))
    with mail_server(world) as mailbox:
        world.publish(round_)
        world.run_jobs()
    ben = visit(cast.ben, width=PHONE)

    ben.goto(link_in(mailbox.to(cast.ben)[-1]))
    sees(ben, re.compile(r"Answer in \d+ days: .*Chicago.*Zurich"))
    press(ben, "Accept")
    sees(ben, "Accepted")
    assert world.sql("SELECT member_id FROM bookings") == [(cast.ben.id,)]

    follow(ben, "Why this, and why not that")
    sees(ben, "1 of 2 wishes granted")
    expect(ben.get_by_role("listitem").filter(has_text="Not granted")).to_contain_text("rest")
    menu(ben, "My shifts")
    sees(ben, "Owl, Mon 4")


def test_it_is_two_clicks_without_a_session_too_and_signing_in_leads_on(world, cast, visit):
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl"))
    ben = visit()
    with mail_server(world) as mailbox:
        world.publish(round_)
        world.run_jobs()
        ben.goto(link_in(mailbox.to(cast.ben)[-1]))
        assert_sound(ben)
        press(ben, "Accept")
        sees(ben, "Booked: Owl, Mon 4")
        follow(ben, "Sign in for your shifts")
        ben.get_by_label("Your e-mail address").fill(cast.ben.email)
        press(ben, "Send me a sign-in link")
        sees(ben, "Check your mail")
        world.run_jobs()
    ben.goto(link_in(mailbox.to(cast.ben)[-1]))
    press(ben, "Sign in")
    expect(ben.get_by_role("link", name="Find a swap")).to_be_visible()


def test_on_a_phone_the_calendar_narrows_to_one_shift_type_and_stays_so(world, cast, visit):
    world.open_round(cast.period)
    ben = visit(cast.ben, width=PHONE)
    menu(ben, "Wishes")
    adding = ben.get_by_role("button", name=re.compile("^Add: "))
    expect(adding).to_have_count(12)
    ben.get_by_role("radio", name="Swing").check()
    press(ben, "Add: Swing, Mon 4")
    sees(ben, "Wish 1")
    expect(adding).to_have_count(3)
    assert_sound(ben)
    ben.get_by_role("radio", name="All").check()
    expect(adding).to_have_count(11)


def test_members_book_on_a_board_that_updates_itself_and_then_swap(world, cast, visit):
    world.release(cast.period)
    world.advance(days=10)
    ben, dia = visit(cast.ben), visit(cast.dia)
    for page in (ben, dia):
        follow(page, "See the free seats")
        sees(page, "Free seats: 12")

    press(ben, re.compile("Book.*Owl, Mon 4"))
    sees(ben, "Your booking")
    sees(dia, "Free seats: 11")
    expect(dia.get_by_role("button", name=re.compile("Taken.*Owl, Mon 4"))).to_be_disabled()

    menu(ben, "My shifts")
    follow(ben, "Find a swap")
    ben.get_by_label("The whole block").check()
    press(ben, "Send the request")
    menu(dia, "Swaps")
    confirm(dia, "Take it", "It becomes yours at once", "Yes, take it")
    menu(dia, "My shifts")
    sees(dia, "Owl, Mon 4")
    menu(ben, "My shifts")
    sees(ben, "Nothing is coming up")


def test_a_member_wishes_ranks_and_declines_without_javascript(world, cast, visit):
    round_ = world.open_round(cast.period)
    ben = visit(cast.ben, width=PHONE, java_script_enabled=False)
    menu(ben, "Wishes")
    press(ben, "Add: Owl, Mon 4")
    press(ben, "Add: Day, Mon 4")
    press(ben, "Move up: Day")
    assert_ranked(ben, "Day", "Owl")

    world.publish(round_)
    menu(ben, "Offers")
    sees(ben, "Day, Mon 4")
    confirm(ben, "Decline", "You cannot take this back", "Yes, decline")
    sees(ben, "Declined")
