from datetime import UTC, datetime

from portal.changes.closing import close_period
from portal.offers.operations import accept_offer, decline_offer
from portal.wishes.operations import confirm_list
from tests.support.world import words


def tasks(world, member):
    return [task["kind"] for task in world.api(member).get("/me/tasks").json()["items"]]


def cycle(world, period, member=None):
    return world.api(member or world.coordinator).get(f"/periods/{period.id}/cycle").json()


def test_a_stranger_is_sent_to_sign_in(world):
    assert world.site().get("/").url.path == "/sign-in"


def test_the_first_run_guide_ticks_off_its_steps_and_then_goes_away(world):
    site = world.site(world.coordinator)
    assert words(site.get("/")).count("Done") == 0
    world.member("Ana", world.institution("Lake"))
    period = world.period()
    guide = site.get("/")
    assert words(guide).count("Done") == 3 and f"/periods/{period.id}/rounds/new" in guide.text
    world.open_round(period)
    assert "Getting started" not in site.get("/").text


def test_home_asks_each_person_for_what_is_theirs_to_do(world, cast):
    assert tasks(world, cast.ben) == []
    round_ = world.open_round(cast.period)
    assert (tasks(world, cast.ben), tasks(world, cast.ana)) == (["wish"], ["wish", "confirm_wishes"])
    assert "follow_round" in tasks(world, world.coordinator)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl"))
    world.do(cast.ana, confirm_list, round_.id, cast.lake.id)
    assert (tasks(world, cast.ben), tasks(world, cast.ana)) == (["review_wishes"], ["wish"])
    (offer,) = world.publish(round_)
    home = words(world.site(cast.ben).get("/"))
    assert "Answer your offer Owl, Mon 4 – Thu 7 Jan, 00:00–08:00 Chicago, 07:00–15:00 Zurich" in home
    assert "Fri 4 Dec 2026, 06:00 Chicago (13:00 Zurich)" in home
    world.do(cast.ben, accept_offer, offer.id)
    world.release(cast.period)
    home = words(world.site(cast.ben).get("/"))
    assert (
        "Your next shifts Owl, Mon 4" in home
        and "4.8 of the 24 points" in home
        and "11 seats are free" in home
    )


def test_the_period_page_follows_the_cycle_and_names_who_is_late(world, cast):
    def stage():
        answer = cycle(world, cast.period)
        assert answer["summary"] in words(world.site(world.coordinator).get(f"/periods/{cast.period.id}"))
        return (
            answer["stage"],
            answer["waits_for_coordinator"],
            [tuple(each.values()) for each in answer["late"]],
        )

    assert stage() == ("plan", True, [])
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl"))
    short = [("Lake University", "Too few wishes"), ("Prairie Lab", "No wishes")]
    assert stage() == ("wishes", False, short)
    world.advance(days=8)
    assert stage() == ("allocation", True, short)
    world.publish(round_)
    assert stage() == ("offers", False, [("Ben", "Offer not answered")])
    assert cycle(world, cast.period, cast.dia)["late"] == []
    world.advance(days=4)
    assert stage() == ("offers", True, [])
    world.release(cast.period)
    assert stage() == ("booking", False, [])
    world.now = datetime(2027, 1, 20, tzinfo=UTC)
    assert stage() == ("shifts", True, [])
    world.do(None, close_period, cast.period.id)
    assert stage() == ("closed", False, [])


def test_the_period_page_says_what_blocks_opening(world):
    assert "no eligible member" in cycle(world, world.period())["obstacles"][0]


def test_the_report_counts_how_seats_were_filled(world, cast):
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, world.block(cast.period, "Owl"))
    world.wish(round_, cast.dia, world.block(cast.period, "Day"))
    offers = {offer.member_id: offer.id for offer in world.publish(round_)}
    world.do(cast.ben, accept_offer, offers[cast.ben.id])
    world.do(cast.dia, decline_offer, offers[cast.dia.id])
    world.release(cast.period)
    world.book(cast.cem, world.seat(cast.period, "Day"))
    report = world.api(cast.dia).get(f"/periods/{cast.period.id}/report").json()
    assert [report[name] for name in ("seats", "seats_filled", "by_offer", "first_come")] == [12, 2, 1, 1]
    assert [report["rounds"][0][name] for name in ("offers", "accepted", "declined", "rules_broken")] == [
        2,
        1,
        1,
        0,
    ]
    assert "Lake University 0 24 4.8 +19.2 20%" in words(
        world.site(cast.dia).get(f"/periods/{cast.period.id}/report")
    )


def test_the_report_counts_a_missed_cover_as_closing_does(furnished):
    report = furnished.world.api(furnished.cora).get(f"/periods/{furnished.running.id}/report").json()
    assert report["no_shows"] == 2
