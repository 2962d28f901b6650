from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from portal.bookings.releasing import release_period
from portal.changes.blocks import cancel_block
from portal.changes.moving import move_block
from portal.changes.schemas import BlockMove
from portal.duties.models import Duty, Rota
from portal.notices.jobs import REMINDERS, send_reminders
from portal.offers.operations import decline_offer
from portal.swaps.operations import accept_swap, request_swap
from portal.swaps.schemas import NewSwap
from portal.wishes.models import Confirmation


def reminded(world, kind, at=None):
    """Run the job twice. Returns who has had this reminder, once for each time."""
    world.now = at or world.now
    send_reminders(world.runtime)
    send_reminders(world.runtime)
    query = "SELECT name FROM notices n JOIN members m ON m.id = member_id WHERE kind = :kind ORDER BY name"
    return [name for (name,) in world.sql(query, kind=kind)]


def hours(count):
    return timedelta(hours=count)


@pytest.fixture
def owl(world, cast):
    return world.block(cast.period, "Owl")


@pytest.fixture
def booking(world, cast, owl):
    world.release(cast.period)
    return world.book(cast.ana, owl.seats[0])


def hand_over(world, booking, giver, taker, shift=None):
    swap = world.do(giver, request_swap, NewSwap(booking_id=booking.id, shift_id=shift and shift.id))
    world.do(taker, accept_swap, swap.id)


def test_after_a_hands_a_block_to_b_only_b_is_reminded_once(world, cast, owl, booking):
    hand_over(world, booking, cast.ana, cast.ben)
    assert reminded(world, "shift_reminder", owl.starts_at - hours(49)) == []
    world.advance(hours=1)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(send_reminders, [world.runtime] * 3))
    assert reminded(world, "shift_reminder") == ["Ben"]
    (notice,) = world.notices(cast.ben, "shift_reminder")
    assert notice.subject == "Your shifts start on Mon 4 Jan: Owl"
    assert "Mon 4 – Thu 7 Jan, 00:00–08:00 Chicago, 07:00–15:00 Zurich" in notice.body


def test_a_moved_block_reminds_again_even_when_it_moves_back(world, cast, owl, booking):
    assert reminded(world, "shift_reminder", owl.starts_at - hours(10)) == ["Ana"]
    for times, day in ((2, date(2027, 1, 5)), (3, date(2027, 1, 4))):
        world.do(None, move_block, owl.id, BlockMove(first_day=day, reason="Beam"))
        assert reminded(world, "shift_reminder") == ["Ana"] * times


def test_a_cancelled_or_started_block_reminds_nobody(world, cast, owl, booking):
    weekend = world.block(cast.period, "Day", "2027-01-08")
    world.book(cast.ben, weekend.seats[0])
    assert reminded(world, "shift_reminder", owl.starts_at) == []
    world.do(None, cancel_block, weekend.id, "No beam")
    assert reminded(world, "shift_reminder", weekend.starts_at - hours(1)) == []


def test_a_covered_shift_is_the_coverers_to_remember(world, cast, owl, booking):
    hand_over(world, booking, cast.ana, cast.ben, owl.shifts[0])
    hand_over(world, booking, cast.ana, cast.dia, owl.shifts[2])
    assert reminded(world, "shift_reminder", owl.starts_at - hours(48)) == ["Ben"]
    assert reminded(world, "shift_reminder", owl.starts_at) == ["Ana", "Ben", "Dia"]
    body = world.notices(cast.ana, "shift_reminder")[0].body
    assert [line.split(", ")[1] for line in body.splitlines()[:2]] == ["Tue 5 Jan", "Thu 7 Jan"]


def test_a_duty_reminds_whoever_has_it(world, cast):
    start, terms = world.now + hours(50), {"from_home": True, "incompatible": False}
    with world.acting() as ctx:
        rota = Rota(name="Cryogenics", kind="on_call", week_points=1, **terms)
        span = {"starts_at": start, "ends_at": start + hours(168), "ledger_day": start.date()}
        ctx.add(
            Duty(rota=rota, member_id=cast.ben.id, institution_id=cast.lake.id, points=1, **span, **terms)
        )
    assert reminded(world, "shift_reminder") == []
    assert reminded(world, "shift_reminder", start - hours(48)) == ["Ben"]
    world.sql("UPDATE duties SET member_id = :id", id=cast.ana.id)
    assert reminded(world, "shift_reminder") == ["Ana", "Ben"]
    world.sql("UPDATE duties SET member_id = :id, cancelled_at = now()", id=cast.dia.id)
    assert reminded(world, "shift_reminder") == ["Ana", "Ben"]


def test_members_choose_whether_and_when(world, cast, owl, booking):
    world.book(cast.ben, world.seat(cast.period, "Day"))
    world.book(cast.dia, world.seat(cast.period, "Swing"))
    world.api(cast.ana).patch("/reminders", json={"shift_hours_before": 168})
    world.site(cast.ben).submit("/reminders", "/reminders", shift_hours_before="168", mail_reminders="true")
    chosen = world.api(cast.ben).patch("/reminders", json={"shift_hours_before": 200}).json()
    assert chosen == {
        "kinds": [],
        "shift_hours_before": 200,
        "mail_reminders": True,
        "mail_other_notices": False,
    }
    assert world.api(cast.ben).patch("/reminders", json={"kinds": ["lunch"]}).status_code == 422
    assert reminded(world, "shift_reminder", owl.starts_at - hours(140)) == ["Ana"]
    assert reminded(world, "shift_reminder", owl.starts_at - hours(1)) == ["Ana", "Dia"]


def test_a_closing_window_reminds_those_of_whom_something_is_asked(world, cast, owl):
    world.member("Eve", world.institution("Owes nothing"), eligible=False, is_representative=True)
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, owl)
    with world.acting() as ctx:
        by = {"confirmed_by_id": cast.cem.id, "confirmed_at": ctx.now}
        ctx.add(Confirmation(round_id=round_.id, institution_id=cast.prairie.id, **by))
    assert reminded(world, "window_closing", round_.closes_at - hours(49)) == []
    assert reminded(world, "window_closing", round_.closes_at - hours(48)) == ["Ana", "Cem", "Dia"]
    assert reminded(world, "confirmation_due") == ["Ana"]
    world.wish(round_, cast.dia, owl)  # Clears the confirmation.
    assert reminded(world, "confirmation_due", round_.closes_at - hours(47)) == ["Ana", "Cem"]
    assert reminded(world, "window_closing") == ["Ana", "Cem", "Dia"]


def test_a_short_window_reminds_half_way(world, cast):
    round_ = world.open_round(cast.period, days=1)
    assert reminded(world, "confirmation_due", round_.closes_at - hours(13)) == []
    assert reminded(world, "confirmation_due", round_.closes_at - hours(12)) == ["Ana", "Cem"]


def test_unanswered_offers_remind_in_one_notice(world, cast, owl):
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, owl)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl", "2027-01-11"))
    world.wish(round_, cast.dia, world.block(cast.period, "Day"))
    offers = world.publish(round_)
    world.do(cast.dia, decline_offer, next(each.id for each in offers if each.member_id == cast.dia.id))
    assert reminded(world, "offer_due", offers[0].deadline - hours(25)) == []
    assert reminded(world, "offer_due", offers[0].deadline - hours(24)) == ["Ben"]
    assert world.notices(cast.ben, "offer_due")[0].subject == "2 offers to you expire soon"


def test_an_opening_tier_is_told_once_to_those_who_want_it(world, cast):
    world.api(cast.ben).patch("/reminders", json={"kinds": ["offer_due"]})
    world.do(None, release_period, cast.period.id, world.now + hours(1))
    world.advance(hours=1)
    world.run_jobs()
    world.run_jobs()
    told = [[notice.kind for notice in world.notices(each)] for each in (cast.ana, cast.ben)]
    assert told == [["booking_scheduled", "booking_opened"], ["booking_scheduled"]]


def test_a_run_with_nothing_new_is_one_query_for_each_kind(world, cast, owl, booking):
    world.now = owl.starts_at - hours(1)
    world.open_round(world.period(date(2027, 2, 1)), days=0.02)
    assert reminded(world, "confirmation_due", world.now + hours(0.4))
    with world.statements() as statements:
        send_reminders(world.runtime)
    assert len(statements) == len(REMINDERS)
