"""The booking rush: every member asks for a seat at one instant, beside as many requests to a no-op route.

Run with `python -m benchmarks.rush` on Linux. The portal runs as `fairshift serve` runs it, with its log and its
jobs, on the embedded PostgreSQL with fsync on. Each rush is for a new period, and its outcome is verified.
"""

import json
import os
import random
import resource
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

import psutil
from sqlalchemy import select, text

import migrations
from benchmarks.crowd import Answer, burst, request
from portal.auth.operations import start_session
from portal.auth.tokens import store_token
from portal.bookings.models import Booking
from portal.bookings.releasing import release_period
from portal.census.models import Institution, Member
from portal.core.runtime import Runtime
from portal.core.settings import Settings
from portal.holding.queries import free_seats
from portal.plan.operations import plan_period
from portal.plan.schemas import NewPeriod
from portal.policy.operations import change_policy
from portal.web.visit import csrf_token
from services.postgres import EmbeddedPostgres
from services.web_process import Port, WebProcess

SIZES = ((200, 72), (1000, 216))
BLOCKS = 72
REPEATS = 5
TARGET = 6
WATCHED = "page, while every board asks for news"
WON = {"API": 201, "page": 303, WATCHED: 303}


@dataclass(frozen=True)
class Caller:
    member_id: int
    token: str
    session: str

    def booking(self, way: str, seat_id: int) -> bytes:
        if way == "API":
            headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
            return request("POST", "/api/v1/bookings", headers, json.dumps({"seat_id": seat_id}))
        headers = {
            "Cookie": f"fairshift_session={self.session}",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        form = {"csrf_token": csrf_token(self.session), "seat_id": seat_id}
        return request("POST", "/bookings", headers, urlencode(form))

    def poll(self, period_id: int) -> bytes:
        """That of a board that is behind, which costs most."""
        return request(
            "GET", f"/periods/{period_id}/book/changes", {"Cookie": f"fairshift_session={self.session}"}
        )

    def no_op(self) -> bytes:
        return request("GET", "/healthz", {"Authorization": f"Bearer {self.token}"})


@dataclass(frozen=True)
class Timing:
    seconds: float
    """Until the last answer."""
    no_op_seconds: float
    cpu_seconds: float
    """The portal's."""


def found(runtime: Runtime, members: int, seats: int) -> list[Caller]:
    with runtime.transaction() as ctx:
        assert ctx.db.scalar(text("SHOW fsync")) == ctx.db.scalar(text("SHOW synchronous_commit")) == "on"
        roles = [{"name": "Shifter", "seats": seats // BLOCKS}]
        change_policy(ctx, {"lab_time_zone": "America/Chicago", "booking_order": "none", "roles": roles})
        homes = [Institution(name=f"Institute {n}", time_zone="Europe/Zurich") for n in range(members // 7)]
        people = [Member(name=f"Member {n}", institution=homes[n % len(homes)]) for n in range(members)]
        ctx.db.add_all(people)
        ctx.db.flush()
        return [
            Caller(each.id, store_token(ctx, "rush", each.id)[1], start_session(ctx, each.id))
            for each in people
        ]


def release(runtime: Runtime, number: int) -> tuple[int, list[int]]:
    """A new period and its seats. A week lies between two periods, so that no rest rule refuses anyone."""
    with runtime.transaction() as ctx:
        monday = ctx.today + timedelta(weeks=2 + 13 * number, days=-ctx.today.weekday())
        last_day = monday + timedelta(weeks=12, days=-1)
        period = plan_period(ctx, NewPeriod(name=f"Rush {number}", first_day=monday, last_day=last_day))
    with runtime.transaction() as ctx:
        release_period(ctx, period.id)
        ctx.db.execute(text("ANALYZE"))  # Autovacuum would have, in the weeks between planning and release.
        return period.id, [seat.id for seat in free_seats(ctx, period.id)]


@contextmanager
def portal_process(database_url: str) -> Iterator[WebProcess]:
    environment = {key: value for key, value in os.environ.items() if not key.startswith("FAIRSHIFT_")}
    environment["FAIRSHIFT_DATABASE_URL"] = database_url
    with closing(Port()) as port, tempfile.TemporaryFile() as log:
        process = WebProcess("portal", "portal.app:create_app()", port, environment, "INFO")
        terminal = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            process.load()
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
        try:
            process.start()
            yield process
        finally:
            process.stop()


def rush(runtime: Runtime, portal: WebProcess, callers: Sequence[Caller], way: str, number: int) -> Timing:
    period_id, seats = release(runtime, number)
    wanted = [seats[n % len(seats)] for n in range(len(callers))]
    random.Random(number).shuffle(wanted)
    requests = [caller.booking(way, seat_id) for caller, seat_id in zip(callers, wanted, strict=True)]
    ports, process = [portal.port.number], psutil.Process(portal.pid)

    no_op_requests = [caller.no_op() for caller in callers]
    if way == WATCHED:
        pairs = zip(callers, requests, strict=True)
        requests = [each for caller, booking in pairs for each in (caller.poll(period_id), booking)]
        no_op_requests *= 2

    no_ops = burst(ports, no_op_requests)
    assert {answer.status for answer in no_ops} == {200}
    cpu_before = sum(process.cpu_times()[:2])
    answers = burst(ports, requests)
    cpu_seconds = sum(process.cpu_times()[:2]) - cpu_before
    if way == WATCHED:
        assert {answer.status for answer in answers[::2]} == {200}
        answers = answers[1::2]
    verify(runtime, way, list(zip(callers, wanted, answers, strict=True)))
    return Timing(max(each.seconds for each in answers), max(each.seconds for each in no_ops), cpu_seconds)


def verify(runtime: Runtime, way: str, outcomes: Sequence[tuple[Caller, int, Answer]]) -> None:
    """Each seat is booked once, by the one who was told so. Everyone else was told that it is taken."""
    seats = {seat_id for _, seat_id, _ in outcomes}
    told = [(seat_id, caller.member_id) for caller, seat_id, answer in outcomes if answer.status == WON[way]]
    with runtime.transaction() as ctx:
        stored = ctx.db.execute(select(Booking.seat_id, Booking.member_id).where(Booking.seat_id.in_(seats)))
        assert sorted(told) == sorted(map(tuple, stored)), "The answers and the record disagree."
    assert sorted(seat_id for seat_id, _ in told) == sorted(seats), "A seat is booked twice, or not at all."
    taken = b'"seat_taken"' if way == "API" else b"That seat has gone"
    for _, _, answer in outcomes:
        assert answer.status == WON[way] or (answer.status == 409 and taken in answer.body), answer


def measure(members: int, seats: int, repeats: int) -> Iterator[tuple[str, list[Timing]]]:
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fairshift-rush-")))
        url = stack.enter_context(EmbeddedPostgres(directory)).url("postgres")
        migrations.upgrade(url)
        runtime = stack.enter_context(closing(Runtime(Settings.model_validate({"database_url": url}))))
        callers = found(runtime, members, seats)
        portal = stack.enter_context(portal_process(url))
        yield "API, the first after a start", [rush(runtime, portal, callers, "API", 0)]
        for turn, way in enumerate(WON):
            numbers = range(1 + turn * repeats, 1 + (turn + 1) * repeats)
            yield way, [rush(runtime, portal, callers, way, number) for number in numbers]


def main(repeats: int = REPEATS) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that PostgreSQL is stopped then too.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    print(
        f"Medians of {repeats} rushes, on {os.cpu_count()} cores. Target: {TARGET} times the no-op or less.\n"
    )
    print("| Members | Seats | Through | Rush (s) | No-op (s) | Times the no-op | Portal CPU a member (ms) |")
    print("|---|---|---|---|---|---|---|")
    for members, seats in SIZES:
        for way, timings in measure(members, seats, repeats):
            seconds = median(each.seconds for each in timings)
            no_op = median(each.no_op_seconds for each in timings)
            cpu = median(each.cpu_seconds for each in timings) / members * 1000
            figures = f"{seconds:.3f} | {no_op:.3f} | {seconds / no_op:.1f} | {cpu:.2f}"
            print(f"| {members} | {seats} | {way} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
