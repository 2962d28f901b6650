"""The paper's rehearsal: one period from pooling to the rush.

Every member signs in by their own link and sends the pages' forms on that session. The coordinator uses the API.
"""

import re
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from itertools import pairwise
from random import Random
from urllib.parse import urlsplit

import pytest

from portal.auth.operations import issue_login_link
from portal.doctor.examination import examine
from portal.plan.queries import blocks_of
from portal.web.visit import csrf_token
from tests.runs.test_publishing import CLEAN, assert_nothing_published, mock_service
from tests.support.world import words
from tests.swaps.scene import ok, refused

pytestmark = pytest.mark.sweep

SIZES = [1, 1, *[2] * 8, *[3] * 10, *[4] * 9, *[5] * 6, *[7] * 5, *[9] * 4, 12, 14, 18, 27]
TOTAL, SMALLEST_BLOCK = Decimal(288), Decimal("3.2")
DONE = 303


class Rehearsal:
    def __init__(self, world):
        self.world, self.random = world, Random(2026)
        self.office = world.api(world.coordinator)
        self.teams = {}
        for number, size in enumerate(SIZES):
            institution = world.institution(f"Institute {number}")
            self.teams[institution.id] = [
                world.member(f"Member {number}.{each}", institution, is_representative=each == 0)
                for each in range(size)
            ]
        self.members = {member.id: member for team in self.teams.values() for member in team}
        self.sites = {key: self._signed_in(member) for key, member in self.members.items()}
        self.small = list(self.teams)[:2]
        self.period = world.period(weeks=12)
        self.blocks = world.do(None, blocks_of, self.period.id)
        self.points = {seat.id: seat.points for block in self.blocks for seat in block.seats}
        self.quotas = {key: TOTAL * len(team) / len(self.members) for key, team in self.teams.items()}

    def _signed_in(self, member):
        site, link = self.world.site(), urlsplit(self.world.do(None, issue_login_link, member.email)).path
        site.follow_redirects = False
        assert site.submit(link, link).status_code == 303
        return site

    def send(self, member, action, **fields):
        site = self.sites[member.id]
        return site.post(action, data={"csrf_token": csrf_token(site.cookies["fairshift_session"]), **fields})

    def unit(self, institution_id):
        return tuple(self.small) if institution_id in self.small else (institution_id,)

    def owed(self, rows):
        """By unit, after these offers or bookings."""
        owed = defaultdict(Decimal)
        for key, quota in self.quotas.items():
            owed[self.unit(key)] += quota
        for row in rows:
            owed[self.unit(row["institution_id"])] -= self.points[row["seat_id"]]
        return owed

    def listed(self, what, **filters):
        return ok(self.office.get(f"/{what}", params={"limit": 1000, **filters}))["items"]

    def free_blocks(self):
        taken = {each["seat_id"] for each in self.listed("bookings")}
        return [block for block in self.blocks if block.seats[0].id not in taken]

    def open_round(self):
        closes_at = (self.world.now + timedelta(days=5)).isoformat()
        opened = ok(self.office.post(f"/periods/{self.period.id}/rounds", json={"closes_at": closes_at}))
        return f"/rounds/{opened['id']}"

    def wish(self, round_, member, blocks, by=None):
        """Returns the statuses of the answers."""
        action = f"{round_}/members/{member.id}/wishes"
        return {
            self.send(by or member, action, choice=f"{each.id}/on_site:Shifter").status_code
            for each in blocks
        }

    def allocate(self, round_):
        """Publishes, and checks the quota rule with each unit's largest new seat taken last."""
        booked = self.listed("bookings")
        run = ok(self.office.post(f"{round_}/runs", json={"seed": 2026}))
        ok(self.office.post(f"/runs/{run['id']}/publish"))
        offers = self.listed("offers", run_id=run["id"])
        assert self.listed("bookings") == booked
        for unit, owed in self.owed(booked + offers).items():
            new = [self.points[each["seat_id"]] for each in offers if each["institution_id"] in unit]
            assert not new or -owed <= max(new) / 2
        return offers

    def answer(self, offer, verb):
        return self.send(self.members[offer["member_id"]], f"/offers/{offer['id']}/{verb}")


def two_small_institutions_pool(r):
    one, other = (r.teams[key][0] for key in r.small)
    assert all(r.quotas[key] < SMALLEST_BLOCK / 2 for key in r.small), "alone, each would wait"
    assert r.send(one, "/pools", partner_ids=r.small[1:]).status_code == DONE
    [pool], outsider = r.listed("pools"), list(r.teams.values())[-1][0]
    assert r.send(outsider, f"/pools/{pool['id']}/accept").status_code == 403
    assert r.send(other, f"/pools/{pool['id']}/accept").status_code == DONE
    assert [each["status"] for each in r.listed("pools")] == ["agreed"]


def members_wish(r, round_):
    days = [block for block in r.blocks if block.title == "Day"]
    for member in r.members.values():
        pooled = member.institution_id in r.small
        assert r.wish(
            round_, member, r.random.sample(days, 8) if pooled else r.random.sample(r.blocks, 2)
        ) == {DONE}


def a_representative_edits_and_confirms_and_outsiders_are_refused(r, round_):
    *_, (stranger, *_), (representative, member, colleague, *_) = r.teams.values()
    own_list, confirm = (
        f"{round_}/members/{member.id}/wishes",
        f"{round_}/institutions/{member.institution_id}/confirm",
    )
    page = f"{round_}/wishes?member_id={member.id}"
    for wish in ok(r.office.get(own_list))["wishes"]:
        assert r.send(representative, f"/wishes/{wish['id']}/remove").status_code == DONE
    assert r.wish(round_, member, r.blocks[:3], by=representative) == {DONE}
    assert r.send(representative, confirm).status_code == DONE
    for outsider in (stranger, colleague):
        answers = (
            r.sites[outsider.id].get(page),
            r.send(outsider, confirm),
            r.send(outsider, f"{round_}/runs"),
        )
        assert {answer.status_code for answer in answers} == {403}
        assert r.wish(round_, member, r.blocks[3:4], by=outsider) == {403}
    assert r.world.site().get(page).url.path == "/sign-in"
    assert words(r.sites[member.id].get(page)).count(f"Entered by {representative.name}.") == 3
    wishes = ok(r.office.get(own_list))["wishes"]
    assert [each["block_ids"] for each in wishes] == [[block.id] for block in r.blocks[:3]]
    assert representative.id in {each["entered_by_id"] for each in wishes}
    assert r.world.sql("SELECT institution_id FROM confirmations") == [(member.institution_id,)]


def a_tampered_result_is_refused_twice(r, round_):
    """An institution of two gets every seat that it wished for, which is far above its quota."""
    honest = ok(r.office.post(f"{round_}/runs", json={"seed": 2026}))
    run = ok(r.office.get(f"/runs/{honest['id']}/file"))
    favoured = {f"m{member.id}" for member in list(r.teams.values())[2]}
    seized = {each["seat"]: each["member"] for each in run["problem"]["wishes"] if each["member"] in favoured}
    fair = {each["seat"]: each["member"] for each in run["result"]["assignments"]}
    tampered = [{"seat": seat, "member": member} for seat, member in (fair | seized).items()]
    with mock_service(r.world, "allocator", run["result"] | {"assignments": tampered}):
        review = ok(r.office.post(f"{round_}/runs", json={"seed": 2026}))
    assert "quota" in {each["rule"] for each in review["violations"]}
    assert refused(r.office.post(f"/runs/{review['id']}/publish")) == "checker_objects"
    with mock_service(r.world, "checker", CLEAN):
        objection = r.office.post(f"/runs/{review['id']}/publish").json()
    assert (objection["code"], objection["rule"]) == ("database_objects", "quota")
    assert_nothing_published(r.world)


def offers_are_accepted_declined_and_left_to_expire(r, offers):
    others = [each for each in offers if each["institution_id"] not in r.small]
    declined, ignored = others[::9], others[1::9]
    assert refused(r.office.post(f"/offers/{ignored[0]['id']}/accept"), 403) == "forbidden"
    for offer in offers:
        if offer not in ignored:
            assert r.answer(offer, "decline" if offer in declined else "accept").status_code == DONE
    r.world.advance(days=3)
    assert "This offer expired" in words(r.answer(ignored[0], "accept"))
    r.world.run_jobs()
    assert Counter(each["status"] for each in r.listed("offers")) == {
        "accepted": len(offers) - len(declined) - len(ignored),
        "declined": len(declined),
        "expired": len(ignored),
    }


def round_two_admits_only_those_still_short(r):
    round_, free = r.open_round(), r.free_blocks()
    smallest = min(block.seats[0].points for block in free)
    short = {unit for unit, owed in r.owed(r.listed("bookings")).items() if owed >= smallest / 2}
    assert 0 < len(short) < len(r.teams) - 1
    for key, team in r.teams.items():
        assert r.wish(round_, team[-1], r.random.sample(free, 2)) == {DONE if r.unit(key) in short else 409}
    ok(r.office.post(f"{round_}/close"))
    offers = r.allocate(round_)
    assert offers and {r.unit(each["institution_id"]) for each in offers} <= short
    for offer in offers:
        assert r.answer(offer, "accept").status_code == DONE


def release_and_rush(r):
    free = r.free_blocks()
    wanted = [
        partial(r.send, each, "/bookings", block_id=r.random.choice(free).id) for each in r.members.values()
    ]
    assert "has not been released" in words(wanted[0]())
    r.world.advance(hours=1)
    ok(r.office.post(f"/periods/{r.period.id}/release"))
    with ThreadPoolExecutor(len(wanted)) as threads:
        answers = list(threads.map(lambda book: book(), wanted))
    lost = [answer for answer in answers if answer.status_code != DONE]
    assert len(answers) - len(lost) == len(free) > 0
    for answer in lost:
        assert answer.status_code == 409 and re.search(
            "That seat has gone|hours of rest|overlaps", answer.text
        )


def test_the_papers_rehearsal(world):
    world.configure(lock_timeout_seconds=60)
    r = Rehearsal(world)
    assert (len(r.members), len(r.teams), sum(r.points.values())) == (256, 48, TOTAL)
    two_small_institutions_pool(r)
    round_ = r.open_round()
    members_wish(r, round_)
    a_representative_edits_and_confirms_and_outsiders_are_refused(r, round_)
    world.advance(days=5)
    a_tampered_result_is_refused_twice(r, round_)
    offers_are_accepted_declined_and_left_to_expire(r, r.allocate(round_))
    round_two_admits_only_those_still_short(r)
    release_and_rush(r)

    bookings = r.listed("bookings")
    assert sorted(each["seat_id"] for each in bookings) == sorted(r.points)
    early = [each for each in bookings if datetime.fromisoformat(each["booked_at"]) < world.now]
    accepted = r.listed("offers", status="accepted")
    assert {(b["seat_id"], b["member_id"]) for b in early} == {
        (o["seat_id"], o["member_id"]) for o in accepted
    }
    for a, b in pairwise(sorted(bookings, key=lambda each: (each["member_id"], each["starts_at"]))):
        rest = datetime.fromisoformat(b["starts_at"]) - datetime.fromisoformat(a["ends_at"])
        assert a["member_id"] != b["member_id"] or rest >= timedelta(hours=12)
    assert all(each["institution_id"] == r.members[each["member_id"]].institution_id for each in bookings)

    assert len([each for each in early if each["institution_id"] in r.small]) == 1
    for key in r.small:
        entries = ok(r.office.get(f"/standings/{key}/entries"))["items"]
        sat = [each["points"] for each in bookings if each["member_id"] == r.teams[key][0].id]
        assert sorted(each["points"] for each in entries) == sorted(sat)

    report = world.do(None, examine)
    assert (report.faults, report.warnings) == ([], [])
