import re
from html import unescape
from pathlib import Path

import pytest
from sqlalchemy import event
from sqlalchemy.orm import Session

from portal.core.errors import Refusal
from portal.imports.operations import upsert_member
from portal.imports.records import MemberRecord
from portal.merging.members import merge_members
from tests.support.world import words

CASES = Path(__file__).parent.parent / "cases" / "census"


@pytest.fixture
def api(world):
    return world.api(world.coordinator)


def send(api, content, **params):
    return api.post("/imports/census", content=content, params=params).json()


def census(world):
    return world.sql(
        "SELECT m.name, m.email, i.name, m.active FROM members m JOIN institutions i ON i.id = m.institution_id "
        "WHERE NOT m.is_coordinator ORDER BY m.id"
    )


def changes(result):
    return [(each["action"], each["name"], each["details"]) for each in result["changes"]]


@pytest.mark.parametrize("name", ["clean.csv", "authors.xml", "row-per-affiliation.csv"])
def test_a_dry_run_shows_what_the_import_does_and_importing_again_changes_nothing(world, api, name):
    content, logged = (CASES / name).read_bytes(), world.sql("SELECT count(*) FROM audit_entries")
    preview = send(api, content, dry_run=True)
    assert (
        preview["added"] and not census(world) and world.sql("SELECT count(*) FROM audit_entries") == logged
    )
    assert send(api, content, expect=preview["fingerprint"])["changes"] == preview["changes"]
    stored = census(world)
    assert send(api, content, deactivate_missing=True)["changes"] == [] and census(world) == stored


def test_a_file_saved_another_way_is_the_same_census(api):
    send(api, (CASES / "clean.csv").read_bytes())
    assert send(api, (CASES / "spreadsheet-export.csv").read_bytes())["changes"] == []


def test_one_bad_row_imports_nothing_and_each_is_named(world, api):
    refused = send(api, "name,institution,weight\nAna,Lake,1\nBen,Lake,500\nCem,Lake,900\n")
    assert [problem.split(":")[0] for problem in refused["problems"]] == ["Line 3", "Line 4"]
    assert world.sql("SELECT name FROM institutions") == [("Operations Office",)]


def test_changes_are_spelt_out_and_what_the_file_leaves_empty_stays(world, cast, api):
    result = send(
        api,
        "name,email,institution,eligible\nAnna,ANA@example.org,Prairie Lab,no\nBen,,lake university,yes\n",
    )
    moved = "representative: yes → no; name: Ana → Anna; eligible: yes → no; moves from Lake University to Prairie Lab"
    assert ("change", "Ana", moved) in changes(result) and result["added"] == 0
    assert census(world)[1][:2] == ("Ben", "ben@example.org")
    assert "not listed stay in it: 2." in result["warnings"][0]


def test_whoever_is_missing_leaves_only_when_asked_and_returns_when_listed(world, cast, api):
    world.release(cast.period)
    world.book(cast.dia, world.seat(cast.period, "Day"))
    lake = "name,institution\nAna,Lake University\nBen,Lake University\n"
    result = send(api, lake, deactivate_missing=True)
    assert [each[:2] for each in changes(result)] == [
        ("deactivate", name) for name in ("Cem", "Dia", "Prairie Lab")
    ]
    assert world.sql("SELECT status FROM bookings") == [("cancelled",)]
    assert world.sql("SELECT active FROM members WHERE is_coordinator") == [(True,)]
    assert changes(send(api, lake + "Dia,Prairie Lab\n")) == [
        ("change", "Prairie Lab", "returns"),
        ("change", "Dia", "returns"),
    ]


def test_a_preview_that_is_out_of_date_imports_nothing(world, api):
    content = "name,institution\nAna,Lake\n"
    preview = send(api, content, dry_run=True)
    world.institution("Lake")
    assert send(api, content, expect=preview["fingerprint"])["code"] == "preview_outdated" and not census(
        world
    )


def test_a_namesake_with_another_address_is_added_and_flagged(world, cast, api):
    result = send(api, "name,email,institution\nAna,other@example.org,Lake University\n")
    assert result["added"] == 1 and any("may be the same" in warning for warning in result["warnings"])


def test_the_page_previews_and_then_imports(world):
    site = world.site(world.coordinator)
    preview = site.submit(
        "/imports", "/imports/census/preview", files={"file": ("a.csv", (CASES / "clean.csv").read_bytes())}
    )
    assert "Added 6" in words(preview) and not census(world)
    form = preview.text.split('action="/imports/census"')[1].split("</form>")[0]
    fields = {name: unescape(value) for name, value in re.findall(r'name="(\w+)" value="([^"]*)"', form)}
    assert (
        "Imported: 6 added." in words(site.post("/imports/census", data=fields)) and len(census(world)) == 4
    )
    bad = {"file": ("b.csv", (CASES / "one-address-twice.csv").read_bytes())}
    assert "ines 2 and 3" in words(site.submit("/imports", "/imports/census/preview", files=bad))


class TestMembershipDatabase:
    @pytest.fixture
    def service(self, world):
        return world.api(scopes=["census:write"])

    def whole(self, count, **changed):
        people = [
            {"name": f"Person {n}", "external_id": f"p{n}", "email": f"p{n}@example.org"}
            for n in range(count)
        ]
        members = [each | {"institution": "ror/1"} | changed.get(each["external_id"], {}) for each in people]
        return {"institutions": [{"name": "Lake", "external_id": "ror/1"}], "members": members}

    def test_a_list_that_was_cut_short_is_refused_unless_it_is_meant(self, world, service):
        service.post("/census/sync", json=self.whole(40))
        assert service.post("/census/sync", json=self.whole(37)).json()["deactivated"] == 3
        short = self.whole(10)
        assert service.post("/census/sync", json=short, params={"dry_run": True}).json()["mass_deactivation"]
        assert service.post("/census/sync", json=short).json()["code"] == "mass_deactivation"
        assert sum(active for *_, active in census(world)) == 37
        meant = service.post("/census/sync", json=short, params={"allow_mass_deactivation": True})
        assert meant.json()["deactivated"] == 27

    def test_two_people_may_trade_addresses_but_not_share_one(self, world, service):
        service.post("/census/sync", json=self.whole(2))
        traded = self.whole(2, p0={"email": "p1@example.org"}, p1={"email": "p0@example.org"})
        assert service.post("/census/sync", json=traded).json()["changed"] == 2
        shared = service.post("/census/sync", json=self.whole(2, p0={"email": "cora@example.org"})).json()
        assert "Cora and Person 0 would both have" in shared["detail"]

    def test_an_upsert_reads_only_those_whom_it_could_mean(self, world, cast):
        loaded = set()

        def note(_session, row):
            loaded.add(getattr(row, "name", None))

        event.listen(Session, "loaded_as_persistent", note)
        try:
            world.do(None, upsert_member, "E7", MemberRecord(name="Ben", institution="LAKE university"))
        finally:
            event.remove(Session, "loaded_as_persistent", note)
        assert world.sql("SELECT id FROM members WHERE external_id = 'E7'") == [(cast.ben.id,)]
        assert "Ben" in loaded and not loaded & {"Cem", "Dia", "Prairie Lab"}

    def test_an_upsert_still_sees_an_address_and_a_merge_at_another_institution(self, world, cast):
        world.sql("UPDATE members SET external_id = 'E' || name")
        clashing = MemberRecord(name="Ben", institution="Lake University", email=cast.dia.email)
        with pytest.raises(Refusal, match="would both have the address"):
            world.do(None, upsert_member, "EBen", clashing)
        world.do(world.coordinator, merge_members, cast.ben.id, cast.dia.id)
        assert (
            world.do(None, upsert_member, "EBen", MemberRecord(name="Ben", institution="Lake University")).id
            == cast.dia.id
        )

    def test_an_upsert_adds_once_then_changes_then_lets_leave(self, world, service):
        service.put("/institutions/external/ror/1", json={"name": "Lake"})
        renamed = service.put("/institutions/external/ror/1", json={"name": "Lake University"}).json()
        assert (renamed["name"], renamed["external_id"]) == ("Lake University", "ror/1")
        ana = {"name": "Ana", "institution": "ror/1"}
        answers = [
            service.put("/members/external/7", json=ana | more).json()
            for more in ({}, {"phone": "1"}, {"active": False})
        ]
        assert [(a["id"], a["phone"], a["active"]) for a in answers] == [
            (2, None, True),
            (2, "1", True),
            (2, "1", False),
        ]

    def test_it_cannot_take_over_a_coordinator(self, world, service):
        cora = {"name": "Cora", "institution": "Operations Office", "email": "cora@example.org"}
        assert service.put("/members/external/1", json=cora).json()["id"] == world.coordinator.id
        assert (
            "service token" in service.put("/members/external/1", json=cora | {"email": "x@example.org"}).text
        )
