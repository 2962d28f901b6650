from portal.rounds.models import Round
from portal.wishes.progress import progress_by_institution
from tests.support.world import words


def progress(world, round_, institution):
    return world.do(None, lambda ctx: progress_by_institution(ctx, ctx.get(Round, round_.id))[institution.id])


def test_progress_counts_points_by_wish_blocks_once_and_nothing_that_is_left_out(world, cast, round_, blocks):
    owl, day, _, weekend_owl = blocks[:4]
    world.wish(round_, cast.ana, owl, weekend_owl)
    world.wish(round_, cast.ana, day)
    world.wish(round_, cast.ben, owl)
    lake = progress(world, round_, cast.lake)
    assert (float(lake.points_wished), lake.points_asked, lake.blocks_wished, lake.enough) == (
        17.6,
        36,
        3,
        False,
    )
    away = world.api(cast.ana).post(f"/members/{cast.ana.id}/absences", json={"first_day": "2027-01-10"})
    assert progress(world, round_, cast.lake).points_wished == 8
    world.publish(round_)
    assert world.api(cast.ana).delete(f"/absences/{away.json()['id']}").status_code == 204
    assert progress(world, round_, cast.lake).points_wished == 8, "a published round's figures stay"


def test_the_unpleasant_share_is_part_of_what_is_asked(world):
    world.policy(unpleasant_wish_share="0.5", wish_multiple="0.1", min_wished_blocks=1)
    lake = world.institution("Lake University")
    ana, period = world.member("Ana", lake), world.period()
    round_ = world.open_round(period)
    for title, share, enough in [("Day", 0, False), ("Swing", 0, False), ("Owl", 1 / 3, False)]:
        world.wish(round_, ana, world.block(period, title))
        found = progress(world, round_, lake)
        assert (found.unpleasant_share, found.enough) == (share, enough)
    world.wish(round_, ana, world.block(period, "Day", "2027-01-08"))
    assert progress(world, round_, lake).enough
    assert "Unpleasant (50% asked)" in words(world.site(ana).get(f"/rounds/{round_.id}"))


def test_an_edit_clears_the_confirmation_and_so_do_days_away_that_touch_a_wish(world, cast, round_, blocks):
    confirm = f"/rounds/{round_.id}/institutions/{cast.lake.id}/confirm"
    assert [world.api(each).post(confirm).status_code for each in (cast.ben, cast.cem)] == [403, 403]

    def away(day):
        return world.api(cast.ben).post(f"/members/{cast.ben.id}/absences", json={"first_day": day})

    for edit, stays in [
        (lambda: world.wish(round_, cast.ben, blocks[0]), False),
        (lambda: world.wish(round_, cast.dia, blocks[0]), True),
        (lambda: away("2027-01-08"), True),
        (lambda: away("2027-01-07"), False),
    ]:
        assert world.api(cast.ana).post(confirm).status_code == 200
        edit()
        assert progress(world, round_, cast.lake).confirmed == stays
    assert away("2026-01-07").status_code == 422


def test_a_nudge_reaches_those_without_a_wish_at_most_once_a_day(world, cast, round_, blocks):
    eli, nudge = world.member("Eli", cast.lake), f"/rounds/{round_.id}/institutions/{cast.lake.id}/nudge"
    world.wish(round_, eli, blocks[0])
    assert world.api(cast.ben).post(nudge).status_code == 403
    silent = world.api(cast.ana).get(nudge.replace("nudge", "without-wishes")).json()
    assert silent == {"member_ids": [cast.ana.id, cast.ben.id]}
    assert "Nudged 1 member." in words(world.site(cast.ana).submit("/my-institution", nudge))
    world.advance(hours=23)
    assert world.api(cast.ana).post(nudge).json()["code"] == "nudged_already"
    world.advance(hours=1)
    assert world.api(cast.ana).post(nudge).json() == {"member_ids": [cast.ben.id]}
    assert [len(world.notices(each, "nudge")) for each in (cast.ana, cast.ben, eli, cast.dia)] == [0, 2, 0, 0]


def test_the_representatives_page_follows_the_cycle(world, cast, blocks):
    site, lake = world.site(cast.ana), f"/my-institution?institution_id={cast.lake.id}"
    assert "No wish window is open" in words(site.get("/my-institution"))
    viewers = (cast.ben, cast.cem, world.coordinator)
    assert [world.site(each).get(lake).status_code for each in viewers] == [403, 403, 200]
    round_ = world.open_round(cast.period)
    world.wish(round_, cast.ben, blocks[0])
    world.wish(round_, cast.dia, blocks[1])
    text = words(site.submit("/my-institution", f"/rounds/{round_.id}/institutions/{cast.lake.id}/confirm"))
    assert all(each in text for each in ("Not wished yet: 1 of 2", "Entered by Ben", "The list is confirmed"))
    world.publish(round_)
    text = words(site.get("/my-institution"))
    assert "Open offers 1" in text and "Still owed 24" in text and "Dia" not in text


def test_the_number_of_queries_does_not_grow_with_the_wishes(world, cast, round_, blocks):
    site = world.site(cast.ana)

    def counts():
        for page in (f"/rounds/{round_.id}", f"/rounds/{round_.id}/wishes", "/my-institution"):
            with world.statements() as statements:
                assert site.get(page).status_code == 200
            yield len(statements)

    world.wish(round_, cast.ana, blocks[0])
    few = list(counts())
    for member in (cast.ana, cast.ben, cast.dia):
        for block in blocks[1:4]:
            world.wish(round_, member, block)
    assert list(counts()) == few
