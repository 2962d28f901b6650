"""Time and memory of the portal's heavy jobs, at the large case and at ten times it.

Run with `python -m benchmarks.growth`, or with another factor as its argument. Ten times the institutions, members
and roles make ten times the seats, wishes and past records, so a ratio of ten means that a job grows as its input.

Each job is done twice. The first time is rolled back, and gives the peak of Python's allocations in the portal.
The second is timed, with PostgreSQL, the allocator and the checker.
"""

import gc
import os
import random
import sys
import tracemalloc
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from time import perf_counter
from typing import TypeVar

from sqlalchemy import select

from benchmarks.collaboration import LARGE, WINDOW, Collaboration, Size, invent_people
from benchmarks.installation import installation
from benchmarks.records import WISHES_A_MEMBER, answer_offers
from portal.bookings.releasing import release_period
from portal.calendars.operations import NewFeed, add_feed
from portal.calendars.writing import write_feed
from portal.census.models import Member
from portal.core.context import Context
from portal.core.garbage import collect_seldom
from portal.exports import tables
from portal.exports.files import export
from portal.files import write_csv
from portal.imports.operations import (
    CensusImport,
    WishesImport,
    import_census_file,
    import_wishes_file,
    upsert_member,
)
from portal.imports.records import MemberRecord
from portal.ledger.standings import standings
from portal.plan.operations import plan_period
from portal.plan.queries import blocks_of
from portal.rounds.admission import admissions
from portal.rounds.models import Round
from portal.rounds.operations import Window, close_round, schedule_round
from portal.runs.operations import publish_run, run_allocation
from portal.wishes.operations import NewWish, add_wish

Result = TypeVar("Result")
ONE_MEMBER_IN = 4
"""Wishes, which makes about three wishes a seat."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


class Bench:
    def __init__(self, collaboration: Collaboration) -> None:
        self.collaboration = collaboration
        self.costs: dict[str, Cost] = {}

    def measure(self, name: str, job: Callable[[Context], Result]) -> Result:
        self.collaboration.analyse()
        with self.collaboration.acting() as ctx:
            gc.collect()
            tracemalloc.start()
            job(ctx)
            ctx.db.flush()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            ctx.db.rollback()
        transaction = self.collaboration.acting()
        gc.collect()
        start = perf_counter()
        with transaction as ctx:
            result = job(ctx)
        self.costs[name] = Cost(perf_counter() - start, peak / 1e6)
        print(f"{name}: {self.costs[name].seconds:.2f} s", file=sys.stderr)  # The whole takes a while.
        return result


def go_through_a_period(bench: Bench) -> None:
    collaboration, measure = bench.collaboration, bench.measure
    census = _census_file(collaboration.size)
    measure("Import the census", lambda ctx: import_census_file(ctx, census, CensusImport()))
    measure("Import it again, unchanged", lambda ctx: import_census_file(ctx, census, CensusImport()))
    one = MemberRecord(name="A newcomer", institution=next(invent_people(collaboration.size)).institution)
    measure("Upsert one member", lambda ctx: upsert_member(ctx, "new", one))
    collaboration.live_through_the_past()

    new = collaboration.next_period()
    period = measure("Plan a period", lambda ctx: plan_period(ctx, new))
    window = Window(closes_at=collaboration.now + WINDOW)
    round_ = measure("Open a round", lambda ctx: schedule_round(ctx, period.id, window))
    with collaboration.acting() as ctx:
        members = _admitted_members(ctx, round_)
        wishes = _wishes_file(ctx, round_, members[::ONE_MEMBER_IN])
        one_more = NewWish(block_ids=[blocks_of(ctx, period.id)[0].id])
    measure("Import wishes", lambda ctx: import_wishes_file(ctx, wishes, WishesImport(round_id=round_.id)))
    measure("Add one wish", lambda ctx: add_wish(ctx, round_.id, members[1].id, one_more))
    with collaboration.acting() as ctx:
        close_round(ctx, round_.id)
    run = measure("Run and check", lambda ctx: run_allocation(ctx, round_.id, seed=1))
    measure("Publish", lambda ctx: publish_run(ctx, run.id))
    with collaboration.acting() as ctx:
        answer_offers(ctx, run.id)
    measure("Release", lambda ctx: release_period(ctx, period.id))

    measure("Standings", standings)
    measure("Export all rosters (CSV)", lambda ctx: export(ctx, tables.roster_table, "csv", None))
    measure("Export the ledger (CSV)", lambda ctx: export(ctx, tables.ledger_table, "csv", None))
    measure("Export one roster (XLSX)", lambda ctx: export(ctx, tables.roster_table, "xlsx", period.id))
    measure("Roster feed", lambda ctx: write_feed(ctx, add_feed(ctx, NewFeed(kind="roster"))[0]))


def _census_file(size: Size) -> bytes:
    rows = [
        (p.name, p.email, p.institution, p.time_zone, "yes" if p.is_representative else "no")
        for p in invent_people(size)
    ]
    return write_csv(("name", "email", "institution", "time_zone", "representative"), rows)


def _admitted_members(ctx: Context, round_: Round) -> list[Member]:
    admitted = [key for key, each in admissions(ctx, ctx.get(Round, round_.id)).items() if each.admitted]
    return list(ctx.db.scalars(select(Member).where(Member.institution_id.in_(admitted)).order_by(Member.id)))


def _wishes_file(ctx: Context, round_: Round, members: list[Member]) -> bytes:
    luck, blocks, roles = random.Random(2026), blocks_of(ctx, round_.period_id), ctx.policy.roles
    rows = [
        (member.email, f"{block.title} {ctx.clocks.lab_day(block.starts_at)}", luck.choice(roles).name, rank)
        for member in members
        for rank, block in enumerate(luck.sample(blocks, WISHES_A_MEMBER), 1)
    ]
    return write_csv(("email", "block", "role", "rank"), rows)


def costs_at(size: Size) -> dict[str, Cost]:
    with installation() as settings, closing(Collaboration(settings, size)) as collaboration:
        bench = Bench(collaboration)
        go_through_a_period(bench)
        return bench.costs


def main(factor: int = 10) -> None:
    print(
        f"The large case ({sum(LARGE.members):,} members) and {factor} times it, on {os.cpu_count()} cores.\n"
    )
    collect_seldom()
    large, larger = costs_at(LARGE), costs_at(LARGE.times(factor))
    print(f"| Job | Time (s) | At {factor} times | Ratio | Memory (MB) | At {factor} times | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for name, one in large.items():
        many = larger[name]
        time = f"{one.seconds:.3f} | {many.seconds:.3f} | {many.seconds / one.seconds:.1f}"
        memory = f"{one.megabytes:.1f} | {many.megabytes:.1f} | {many.megabytes / one.megabytes:.1f}"
        print(f"| {name} | {time} | {memory} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
