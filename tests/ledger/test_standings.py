import re
from datetime import timedelta
from decimal import Decimal

import pytest

from portal.census.operations import change_institution
from portal.census.schemas import InstitutionChange
from tests.ledger.support import (
    add_duty,
    grant,
    hand_over_a_shift,
    next_period,
    of,
    pick,
    quota,
    read,
    standing,
    total,
)
from tests.support.world import FIRST_MONDAY, words

VIEWS = (
    "/standings",
    "/standings/charts",
    "/standings/composition",
    "/credits",
    "/credits/opening-balances",
    "/pools",
)


@pytest.fixture
def served(world, cast):
    """Lake has an owl block, less a shift that Prairie sat, a duty and a credit. Prairie has a weekend day."""
    world.release(cast.period)
    owl = world.block(cast.period, "Owl")
    hand_over_a_shift(world, world.book(cast.ana, owl.seats[0]), owl, cast.ana, cast.cem)
    world.book(cast.dia, world.seat(cast.period, "Day", "2027-01-08"))
    add_duty(world, cast.ben, FIRST_MONDAY, 4)
    grant(world, cast.lake, cast.period, "1.5", reason="Fixed the <b>pump</b>")
    return cast


def test_the_overall_account_adds_duties_and_credit_and_the_seat_account_alone_drives_quotas(world, served):
    fields = ("share", "held", "balance", "fill")
    assert pick(standing(world, served.lake), *fields) == ("24", "3.6", "20.4", 0.15)
    assert pick(standing(world, served.lake, "overall"), *fields) == ("26", "9.1", "16.9", 0.35)
    assert quota(world, next_period(world), served.lake)["balance"] == "20.4"


def test_every_figure_is_the_sum_of_its_entries(world, served):
    entries = read(world, f"/standings/{served.lake.id}/entries", period_id=served.period.id)["items"]
    assert [pick(each, "kind", "member_name", "points") for each in entries] == [
        ("manual", None, "1.5"),
        ("booking", "Ana", "4.8"),
        ("covered", "Ana", "-1.2"),
        ("duty", "Ben", "4"),
    ]
    [line] = read(world, f"/standings/{served.lake.id}")["periods"]
    assert total(entries, "points") == Decimal(line["overall"]["held"])
    assert total([each for each in entries if each["in_seat_account"]], "points") == Decimal(
        line["seat"]["held"]
    )

    page = world.site(served.cem).get(f"/standings/{served.lake.id}")
    for text in ("Owl, Mon 4 – Thu 7 Jan", "Shift handed over", "48 × 2 ÷ 4 = 24 points", "20.4 to serve"):
        assert text in words(page)
    assert "<b>pump" not in page.text and "&lt;b&gt;pump" in page.text


def test_standings_sum_the_opened_periods_up_to_the_one_asked_for(world, served):
    second, third = next_period(world), next_period(world, 3)
    world.release(second)
    assert pick(standing(world, served.lake), "share", "fill") == ("48", 0.075)
    assert standing(world, served.lake, period_id=served.period.id)["share"] == "24"
    lines = read(world, f"/standings/{served.lake.id}")["periods"]
    assert [each["seat"]["cumulative_fill"] for each in lines] == [0.15, 0.075, None]
    refused = world.api(served.ben).get("/standings", params={"period_id": third.id})
    assert refused.json()["code"] == "period_not_open"

    site = world.site(served.ben)
    assert f"{second.name} 8% 8% 9% 8%" in words(site.get("/standings/charts"))
    found = words(site.get("/standings", params={"q": "prai", "sort": "fill"}))
    assert "Prairie Lab 48 4.4 43.6 to serve 9%" in found and "Operations Office" not in found


def test_duties_on_site_are_shared_by_those_who_travel_whether_taken_or_not(world, cast):
    world.do(
        None, change_institution, cast.prairie.id, InstitutionChange(can_travel=False, travel_reason="Visas")
    )
    add_duty(world, None, FIRST_MONDAY, 4, from_home=False)
    add_duty(world, None, FIRST_MONDAY + timedelta(weeks=1), 2)
    world.release(cast.period)
    assert [standing(world, each, "overall")["share"] for each in (cast.lake, cast.prairie)] == ["53", "1"]


def test_composition_sets_each_unpleasant_kind_against_the_quota_share(world, served):
    mix = read(world, "/composition")
    assert mix["blocks"] == {"owl": "1", "weekend": "1", "holiday": "0"}
    lake = of(mix["institutions"], served.lake)
    assert lake["quota_share"] == 0.5
    assert [pick(each, "blocks", "share") for each in lake["kinds"].values()] == [
        ("0.75", 0.75),
        ("0", 0),
        ("0", None),
    ]
    page = words(world.site(served.ben).get("/standings/composition", params={"kind": "weekend"}))
    assert "Share of the weekend blocks" in page and "Prairie Lab 100% 50%" in page

    world.policy(composition_shares=False)
    assert world.api(served.ben).get("/composition").json()["code"] == "composition_off"
    assert "switched off" in words(world.site(served.ben).get("/standings/composition"))
    assert "Unpleasant blocks" not in words(world.site(served.ben).get("/standings"))


def test_the_pages_open_in_an_empty_collaboration_and_only_for_members(world):
    site, stranger = world.site(world.coordinator), world.site()
    for path in (*VIEWS, f"/standings/{world.office.id}"):
        assert site.get(path).status_code == 200, path
        assert stranger.get(path, follow_redirects=False).status_code != 200, path
    assert site.get("/standings/999").status_code == 404
    assert world.api(scopes=["ledger:read"]).get("/standings").status_code == 200
    assert world.api(scopes=["census:read"]).get("/standings").status_code == 403


def test_the_number_of_queries_does_not_grow_with_the_record(world, served):
    paths = [
        *VIEWS,
        f"/standings/{served.lake.id}",
        f"/periods/{served.period.id}/quotas",
        "/exports/ledger.csv",
    ]
    site = world.site(world.coordinator)

    def counts():
        found = {}
        for path in paths:
            with world.statements() as statements:
                assert site.get(path).status_code == 200
            found[path] = len(statements)
        return found

    before = counts()
    for number in (2, 3):
        institution = world.institution(f"College {number}")
        member = world.member(f"Eli {number}", institution)
        period = next_period(world, number)
        world.release(period)
        world.advance(days=5)
        world.book(member, world.seat(period, "Owl"))
        world.book(served.ben, world.seat(period, "Day"))
        grant(world, institution, period, "1", member_id=member.id)
    assert {path: count for path, count in counts().items() if count > before[path]} == {}


@pytest.mark.parametrize("page", ["/standings/charts", "/standings/composition"])
def test_a_long_chart_shows_its_ends_and_the_viewers_own_until_everyone_is_asked_for(
    world, page, monkeypatch
):
    monkeypatch.setattr("portal.ledger.pages.MOST_BARS", 2)
    members = [world.member(f"Eli {n}", world.institution(f"College {n}")) for n in range(5)]
    period = world.period()
    world.release(period)
    world.book(members[0], world.seat(period, "Owl"))

    def drawn(address):
        html = world.site(members[2]).get(address).text
        return set(re.findall(r"<text[^>]*>College (\d)", html)), "Show everyone" in html

    some, offers_more = drawn(page)
    assert len(some) == 3 and {"0", "2"} < some and offers_more
    assert drawn(f"{page}?everyone=true") == (set("01234"), False)
