"""The link in an offer's mail answers that member's offers, and opens nothing else."""

import re
from types import SimpleNamespace

import pytest

from portal.auth.operations import end_sessions_and_links, issue_login_link
from portal.bookings.proposals import propose_seat
from portal.core.locks import lock
from portal.notices.mailing import mail_notices
from tests.support.mailbox import mail_server
from tests.support.world import words


@pytest.fixture
def mailed(world, cast):
    world.release(cast.period)

    def propose(member, title, day=None):
        return world.do(world.coordinator, propose_seat, world.seat(cast.period, title, day).id, member.id)

    with mail_server(world) as mailbox:
        offer, others = propose(cast.ben, "Owl"), propose(cast.ana, "Day")
        mail_notices(world.runtime)
    link = re.search(r"/answer/\S+", mailbox.to(cast.ben)[-1].get_content())[0]
    return SimpleNamespace(link=link, offer=offer, others=others, propose=propose)


def test_it_accepts_without_signing_in_and_in_the_members_name(world, cast, mailed):
    site = world.site()
    shown = words(site.get(mailed.link))
    assert "Offers to Ben" in shown and "Day, Mon 4" not in shown
    assert re.search(r"Answer in \d days ?: .*Chicago.*Zurich", shown)
    assert world.sql("SELECT count(*) FROM bookings") == [(0,)]
    done = words(site.submit(mailed.link, f"{mailed.link}/{mailed.offer.id}/accept"))
    assert "Booked: Owl" in done and "Accepted" in done
    assert [entry.actor_id for entry in world.audit("offer.accepted")] == [cast.ben.id]
    assert site.get("/shifts").url.path == "/sign-in"


def test_it_declines_for_its_own_member_whoever_is_signed_in(world, cast, mailed):
    assert world.site(cast.ben).get(mailed.link).url.path == "/offers"
    done = world.site(cast.cem).submit(mailed.link, f"{mailed.link}/{mailed.offer.id}/decline")
    assert "Declined" in words(done)
    assert [entry.actor_id for entry in world.audit("offer.declined")] == [cast.ben.id]


def test_it_reaches_neither_anothers_offer_nor_a_later_one(world, cast, mailed):
    world.advance(minutes=1)
    later, site = mailed.propose(cast.ben, "Owl", "2027-01-11"), world.site()
    page = site.get(mailed.link)
    assert "Mon 11" not in words(page)
    token = re.search(r'name="csrf_token" value="(\w+)"', page.text)[1]
    for offer in (mailed.others, later):
        for verb in ("accept", "decline"):
            assert (
                site.post(f"{mailed.link}/{offer.id}/{verb}", data={"csrf_token": token}).status_code == 404
            )
    assert world.sql("SELECT DISTINCT status FROM offers") == [("open",)]


def test_it_and_a_sign_in_link_cannot_stand_in_for_one_another(world, cast, mailed):
    signing_in = world.do(None, issue_login_link, cast.ben.email)
    assert world.site().get(mailed.link.replace("/answer/", "/sign-in/link/")).status_code == 410
    assert world.site().get(signing_in.replace("/sign-in/link/", "/answer/")).status_code == 410


@pytest.mark.parametrize("cause", ["the deadline", "a new address", "signing out everywhere"])
def test_it_ends_with(world, cast, mailed, cause):
    site = world.site()
    token = re.search(r'name="csrf_token" value="(\w+)"', site.get(mailed.link).text)[1]
    if cause == "the deadline":
        world.now = mailed.offer.deadline
    elif cause == "a new address":
        world.sql("UPDATE members SET email = 'new@example.org' WHERE id = :id", id=cast.ben.id)
    else:
        world.do(None, end_sessions_and_links, cast.ben.id)
    assert "This link no longer works" in words(site.get(mailed.link))
    assert site.post(f"{mailed.link}/{mailed.offer.id}/accept", data={"csrf_token": token}).status_code == 410
    assert world.sql("SELECT count(*) FROM bookings") == [(0,)]


def test_its_secret_is_stored_nowhere(world, mailed):
    secret = mailed.link.rpartition("/")[2]
    for table in ("notices", "audit_entries", "login_links"):
        assert secret not in str(world.sql(f"SELECT * FROM {table}"))


def test_a_member_who_is_locked_for_long_gets_their_mail_a_minute_later(world, cast):
    world.release(cast.period)
    world.configure(lock_timeout_seconds=0.05)
    with mail_server(world) as mailbox:
        world.do(world.coordinator, propose_seat, world.seat(cast.period, "Owl").id, cast.ben.id)
        with world.acting() as ctx:
            lock(ctx, members=[cast.ben.id])
            mail_notices(world.runtime)
        assert mailbox.to(cast.ben) == []
        world.advance(minutes=1)
        mail_notices(world.runtime)
    assert "/answer/" in mailbox.to(cast.ben)[-1].get_content()
