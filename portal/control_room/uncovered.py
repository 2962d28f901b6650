"""The coming weeks' seats and duties that have nobody."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import Query
from sqlalchemy import ColumnElement, Select, and_, bindparam, func, select
from sqlalchemy.orm import aliased

from portal.bookings.models import Booking, Cover
from portal.control_room.roster import ON_RECORD, RosterState, roster_where
from portal.core.context import Context
from portal.core.statements import NOW, any_of, count_of
from portal.duties.models import Duty
from portal.duties.queries import select_duties, standing_duties
from portal.plan.models import Block, Seat, Shift

Weeks = Annotated[int, Query(ge=1, le=53, description="How far to look ahead.")]
DEFAULT_WEEKS = 4


@dataclass(frozen=True)
class Gap:
    seat: Seat
    state: RosterState
    booking_id: int | None
    """Set when the holder, or someone who covers a shift, is recorded as absent."""
    shifts: list[Shift]
    """Those that have nobody, and have not ended."""


@dataclass(frozen=True)
class Uncovered:
    until: datetime
    seats: list[Gap]
    duties: Sequence[Duty]


def uncovered(ctx: Context, weeks: int = DEFAULT_WEEKS) -> Uncovered:
    """A seat with an open offer is still uncovered. A shadow seat never is."""
    ctx.actor.require_coordinator()
    until = ctx.now + timedelta(weeks=weeks)
    gaps = [
        Gap(row.seat, row.state, row.holder.record.id if row.holder else None, shifts)
        for row in roster_where(ctx, Seat.id == any_of(_seats_with_a_gap(ctx, until)))
        for shifts in [
            [each for each in row.seat.block.shifts if each.ends_at > ctx.now and not row.sitter(each)]
        ]
        if shifts
    ]
    return Uncovered(until, gaps, standing_duties(ctx, _is_unstaffed(ctx, until)))


def count_uncovered(ctx: Context) -> int:
    until = ctx.now + timedelta(weeks=DEFAULT_WEEKS)
    duties = ctx.db.scalar(count_of(select_duties(_is_unstaffed(ctx, until))))
    return len(_seats_with_a_gap(ctx, until)) + (duties or 0)


def _seats_with_a_gap(ctx: Context, until: datetime) -> Sequence[int]:
    return ctx.db.scalars(_WITH_A_GAP, {"now": ctx.now, "until": until}).all()


def _is_unstaffed(ctx: Context, until: datetime) -> ColumnElement[bool]:
    return and_(Duty.member_id.is_(None), Duty.ends_at > ctx.now, Duty.starts_at < until)


def _with_a_gap() -> Select[int]:
    booking, cover, shift = aliased(Booking), aliased(Cover), aliased(Shift)
    its_cover = select(cover.status).where(cover.booking_id == booking.id, cover.shift_id == shift.id)
    its_cover = (
        its_cover.where(cover.status.in_(ON_RECORD)).correlate(booking, shift).order_by(cover.id.desc())
    )
    holder = select(func.coalesce(its_cover.limit(1).scalar_subquery(), booking.status)).correlate(
        Seat, shift
    )
    holder = holder.where(booking.seat_id == Seat.id, booking.status.in_(ON_RECORD)).order_by(
        booking.id.desc()
    )
    nobody_comes = holder.limit(1).scalar_subquery().is_distinct_from("booked")
    ahead = select(Seat.id).join(Seat.block).where(Block.ends_at > NOW, Block.starts_at < bindparam("until"))
    needed = ahead.where(Block.cancelled_at.is_(None), Seat.mode != "shadow", Seat.removed_at.is_(None))
    # Counted, since the planner would turn EXISTS into a join with every shift that there ever was.
    gaps = select(func.count()).where(shift.block_id == Block.id, shift.ends_at > NOW, nobody_comes)
    return needed.where(gaps.correlate(Seat, Block).scalar_subquery() > 0)


_WITH_A_GAP = _with_a_gap()
