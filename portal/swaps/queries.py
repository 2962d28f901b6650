from collections.abc import Sequence

from sqlalchemy import ColumnElement, Select, and_, or_, select, true
from sqlalchemy.orm import joinedload, selectinload

from portal.bookings.models import Booking, Cover
from portal.bookings.queries import IN_FULL
from portal.census.models import Member
from portal.core.context import Context
from portal.swaps.models import Swap, SwapStatus

_SWAPS = select(Swap).options(
    joinedload(Swap.giver).joinedload(Member.institution),
    joinedload(Swap.asked),
    joinedload(Swap.taker),
    joinedload(Swap.shift),
    selectinload(Swap.booking).options(IN_FULL),
    selectinload(Swap.in_return).options(IN_FULL),
)


def visible_swaps(ctx: Context) -> Select[Swap]:
    """Everyone sees a request that is open to anyone. A named one is seen by its two sides and the coordinators."""
    me = ctx.actor.member_id
    seen = or_(Swap.asked_id.is_(None), Swap.asked_id == me, Swap.giver_id == me)
    return _SWAPS.where(true() if ctx.actor.is_coordinator else seen)


def has_status(ctx: Context, status: SwapStatus) -> ColumnElement[bool]:
    overdue = and_(Swap.status == "open", Swap.lapses_at <= ctx.now)
    return (
        or_(Swap.status == status, overdue) if status == "lapsed" else and_(Swap.status == status, ~overdue)
    )


def open_swaps(ctx: Context, *where: ColumnElement[bool]) -> Sequence[Swap]:
    """Those that the actor may see, the soonest to lapse first."""
    query = visible_swaps(ctx).where(has_status(ctx, "open"), *where)
    return ctx.db.scalars(query.order_by(Swap.lapses_at, Swap.id)).all()


def swaps_to_answer(ctx: Context) -> Sequence[Swap]:
    """The requests that wait for the actor's own answer."""
    return open_swaps(ctx, Swap.asked_id == ctx.actor.require_person())


def standing_covers(ctx: Context, *bookings: Booking) -> Sequence[Cover]:
    query = select(Cover).where(
        Cover.booking_id.in_([each.id for each in bookings]), Cover.status == "booked"
    )
    return ctx.db.scalars(
        query.options(joinedload(Cover.member), joinedload(Cover.shift)).order_by(Cover.id)
    ).all()
