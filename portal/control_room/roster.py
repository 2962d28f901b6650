"""Who sits which seat, in a fixed number of queries."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import contains_eager, joinedload

from portal.bookings.models import Booking, Cover
from portal.census.models import Institution, Member
from portal.core.context import Context
from portal.core.statements import any_of
from portal.plan.models import Block, Period, Seat, Shift
from portal.plan.queries import all_periods, load_shifts, seat_state

RosterState = Literal["free", "offered", "booked", "no_show", "started", "cancelled"]
"""`started`: its block began with nobody in it."""
ON_RECORD = ("booked", "no_show", "stood_down")


@dataclass(frozen=True)
class Sitter:
    """The holder of a seat, or someone who covers one shift of it."""

    record: Booking | Cover
    institution: Institution
    """The one that is credited."""

    @property
    def member(self) -> Member:
        return self.record.member

    @property
    def expected(self) -> bool:
        """False after a no-show, and in a block that the laboratory cancelled."""
        return self.record.status == "booked"


@dataclass(frozen=True)
class RosterSeat:
    seat: Seat
    state: RosterState
    holder: Sitter | None
    """An open offer has none: it is nobody's business until it is accepted."""
    covers: dict[Shift, Sitter]
    """In order of time."""

    def sitter(self, shift: Shift) -> Sitter | None:
        sitter = self.covers.get(shift, self.holder)
        return sitter if sitter and sitter.expected else None


def roster(ctx: Context, period_id: int) -> list[RosterSeat]:
    """One row for each seat of a period, in order of time. Blocks and shifts are loaded."""
    return roster_where(ctx, Block.period_id == period_id)


def roster_where(ctx: Context, *where: ColumnElement[bool]) -> list[RosterSeat]:
    """`where` may speak of `Seat` and `Block`."""
    seats = ctx.db.execute(
        select(Seat, seat_state(ctx))
        .join(Seat.block)
        .where(*where)
        .options(contains_eager(Seat.block))
        .order_by(Block.starts_at, Block.id, Seat.id)
    ).all()
    load_shifts(ctx, (seat.block for seat, _ in seats))
    bookings = ctx.db.execute(
        select(Booking, Institution)
        .join(Institution, Institution.id == Booking.institution_id)
        .where(Booking.seat_id == any_of(seat.id for seat, _ in seats), Booking.status.in_(ON_RECORD))
        .options(joinedload(Booking.member))
        .order_by(Booking.id)
    ).all()
    holders = {booking.seat_id: Sitter(booking, institution) for booking, institution in bookings}
    covers: dict[int, dict[Shift, Sitter]] = defaultdict(dict)
    for cover, shift, institution in ctx.db.execute(
        select(Cover, Shift, Institution)
        .join(Cover.shift)
        .join(Institution, Institution.id == Cover.institution_id)
        .where(
            Cover.booking_id == any_of(each.record.id for each in holders.values()),
            Cover.status.in_(ON_RECORD),
        )
        .options(joinedload(Cover.member))
        .order_by(Shift.starts_at, Cover.id)
    ):
        covers[cover.booking.seat_id][shift] = Sitter(cover, institution)
    return [
        RosterSeat(seat, "no_show" if state == "started" and holder else state, holder, covers[seat.id])
        for seat, state in seats
        if state != "removed"
        for holder in [holders.get(seat.id)]
    ]


def current_period(ctx: Context) -> Period | None:
    """The one that runs today, or else the next, or else the last."""
    periods = all_periods(ctx)
    return next((each for each in periods if each.last_day >= ctx.today), periods[-1] if periods else None)
