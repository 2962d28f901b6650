import pytest

from portal.bookings.proposals import propose_seat

TWO_ROLES = [{"name": "Shifter", "seats": 2, "remote_seats": 1}, {"name": "Leader"}]


def book(world, member, **wanted):
    return world.api(member).post("/bookings", json=wanted)


def suggested(answer):
    assert (answer.status_code, answer.json()["code"]) == (409, "seat_taken")
    return [seat["block"].split(" – ")[0] for seat in answer.json()["similar_seats"]]


@pytest.fixture
def roomy(world):
    world.policy(roles=TWO_ROLES)


def test_a_booking_is_stored_audited_and_listed(world, released):
    seat = world.seat(released.period, "Owl")
    booking = book(world, released.ana, seat_id=seat.id).json()
    assert booking["block"] == "Owl, Mon 4 – Thu 7 Jan, 00:00–08:00 Chicago, 07:00–15:00 Zurich"
    assert (booking["origin"], booking["points"], booking["institution_id"]) == (
        "first_come",
        "4.8",
        released.lake.id,
    )
    assert world.audit("booking.made")[0].actor_id == released.ana.id
    world.book(released.cem, world.seat(released.period, "Day"))
    api = world.api(released.ben)
    assert api.get(f"/bookings/{booking['id']}").json() == booking
    assert api.get("/bookings", params={"block_id": seat.block_id}).json()["items"] == [booking]
    assert len(api.get("/bookings", params={"period_id": released.period.id}).json()["items"]) == 2


def test_only_a_person_books(world, released):
    service, seat = world.api(scopes=["bookings:write"]), world.seat(released.period, "Owl")
    assert service.post("/bookings", json={"seat_id": seat.id}).status_code == 403
    assert book(world, world.coordinator, seat_id=seat.id, member_id=released.ana.id).status_code == 422


def test_the_loser_is_shown_the_most_similar_seats_that_they_may_take(world, released):
    seat = world.seat(released.period, "Owl", "2027-01-08")
    world.book(released.ana, seat)
    owls = ["Owl, Mon 11", "Owl, Mon 4", "Owl, Fri 15"]
    assert suggested(book(world, released.cem, seat_id=seat.id)) == owls
    world.book(released.dia, world.seat(released.period, "Day", "2027-01-11"))
    # The day block overlaps one owl, and leaves too little rest before the next.
    others = ["Owl, Mon 4", "Day, Fri 8", "Swing, Mon 4"]
    assert suggested(book(world, released.dia, seat_id=seat.id)) == others


def test_a_block_gives_any_free_seat_of_the_role_and_mode(world, roomy, released):
    block = world.block(released.period, "Owl")
    wanted = {"block_id": block.id, "role": "Shifter"}
    assert len({book(world, each, **wanted).json()["seat_id"] for each in (released.ana, released.ben)}) == 2
    similar = book(world, released.cem, **wanted).json()["similar_seats"]
    assert {(seat["role"], seat["mode"]) for seat in similar} == {("Shifter", "on_site")}
    assert len({seat["block_id"] for seat in similar}) == 3
    assert book(world, released.cem, block_id=block.id, mode="remote").json()["points"] == "2.4"


def test_a_free_twin_of_the_lost_seat_is_suggested_first(world, roomy, released):
    taken, twin = world.block(released.period, "Owl").seats[:2]
    world.book(released.ana, taken)
    assert book(world, released.ben, seat_id=taken.id).json()["similar_seats"][0]["id"] == twin.id


def test_a_request_that_names_no_one_kind_of_seat_says_what_is_missing(world, roomy, released):
    block = world.block(released.period, "Owl")
    for wanted, status, cause in [
        ({}, 422, "either seat_id or block_id"),
        ({"seat_id": 1, "block_id": block.id}, 422, "either seat_id or block_id"),
        ({"seat_id": 1, "mode": "remote"}, 422, "only with block_id"),
        ({"block_id": block.id}, 422, "Choose one of: Leader, Shifter"),
        ({"block_id": block.id, "role": "Cook"}, 422, "It has: Leader, Shifter, Shifter (remote)"),
        ({"block_id": 2**62}, 404, "no such block"),
        ({"seat_id": 2**62}, 404, "no such seat"),
    ]:
        answer = book(world, released.ana, **wanted)
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text


def test_ones_own_seat_is_not_said_to_be_someone_elses(world, released):
    owl, day = (world.seat(released.period, title) for title in ("Owl", "Day"))
    world.book(released.ana, owl)
    offer = world.do(world.coordinator, propose_seat, day.id, released.ben.id)
    assert book(world, released.ana, seat_id=owl.id).json()["code"] == "already_yours"
    assert book(world, released.ben, seat_id=day.id).json()["offer_id"] == offer.id


def test_an_offered_seat_is_free_from_its_deadline_without_any_job(world, released):
    seat = world.seat(released.period, "Owl")
    offer = world.do(world.coordinator, propose_seat, seat.id, released.ben.id)
    assert book(world, released.cem, seat_id=seat.id).json()["code"] == "seat_taken"
    world.now = offer.deadline
    assert book(world, released.cem, seat_id=seat.id).status_code == 201
    assert len(world.notices(released.ben, "offer_expired")) == 1


def test_the_quota_does_not_bind_booking(world, released):
    for day in ("2027-01-04", "2027-01-08", "2027-01-11", "2027-01-15"):
        world.book(released.ana, world.seat(released.period, "Owl", day))
        world.book(released.ben, world.seat(released.period, "Swing", day))
    [(held, quota)] = world.sql(
        "SELECT sum(points), (SELECT share FROM quotas WHERE institution_id = :id) "
        "FROM bookings JOIN seats ON seats.id = seat_id",
        id=released.lake.id,
    )
    assert held > quota + 5


def test_a_lock_that_is_not_granted_in_time_is_busy_and_not_taken(world, released):
    world.configure(lock_timeout_seconds=0.05)
    seat, api = world.seat(released.period, "Owl"), world.api(released.ana)
    with world.acting() as ctx:
        ctx.db.connection().exec_driver_sql(f"SELECT FROM seats WHERE id = {seat.id} FOR UPDATE")
        busy = api.post("/bookings", json={"seat_id": seat.id})
    assert (busy.status_code, busy.json()["code"], busy.headers["retry-after"]) == (503, "busy", "1")
    assert api.post("/bookings", json={"seat_id": seat.id}).status_code == 201


def test_a_refusal_stores_nothing_and_keeps_the_prepared_statements(world, released):
    with world.runtime.engine.connect() as connection:
        driver = connection.connection.driver_connection
        driver.execute("UPDATE members SET name = 'Nobody'", prepare=True)
        driver.rollback()
        assert driver.execute("SELECT count(*) FROM members WHERE name = 'Nobody'").fetchone() == (0,)
        prepared = "SELECT count(*) FROM pg_prepared_statements WHERE statement LIKE 'UPDATE members%Nobody%'"
        assert driver.execute(prepared).fetchone() == (1,)
