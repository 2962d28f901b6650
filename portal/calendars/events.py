"""What a feed shows: one event for each shift and duty, worked out from the record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import joinedload

from portal.bookings.models import Booking, Cover
from portal.bookings.queries import IN_FULL, select_bookings
from portal.calendars.models import CalendarFeed
from portal.core.clocks import Clocks
from portal.core.context import Context
from portal.core.statements import any_of
from portal.duties.models import Duty
from portal.duties.naming import KIND_NAMES, duty_name
from portal.plan.models import Block, Shift

HISTORY = {"personal": timedelta(days=730), "institution": timedelta(days=365), "roster": timedelta(days=30)}


@dataclass(frozen=True)
class Event:
    key: str
    """The same for as long as the event lives."""
    summary: str
    description: str
    path: str
    starts_at: datetime
    ends_at: datetime
    sequence: int
    cancelled: Literal["Cancelled", "Handed over"] | None
    revised_at: datetime
    busy: bool


def events_of(ctx: Context, feed: CalendarFeed) -> list[Event]:
    since, clocks = ctx.now - HISTORY[feed.kind], ctx.clocks_in(feed.member.institution.time_zone)
    events = [*_of_bookings(ctx, feed, since, clocks), *_of_covers(ctx, feed, since, clocks)]
    return sorted(
        [*events, *_of_duties(ctx, feed, since, clocks)], key=lambda each: (each.starts_at, each.key)
    )


def _shown(feed: CalendarFeed, model: type[Booking | Cover | Duty]) -> ColumnElement[bool]:
    if feed.kind == "personal":
        return model.member_id == feed.member_id
    return model.institution_id == feed.institution_id if feed.kind == "institution" else true()


def _of_bookings(ctx: Context, feed: CalendarFeed, since: datetime, clocks: Clocks) -> Iterator[Event]:
    # An absence can be undone, so it hides the events and leaves their sequence alone.
    wanted = select_bookings().where(
        _shown(feed, Booking), Block.ends_at > since, Booking.status != "no_show"
    )
    bookings = ctx.db.scalars(wanted).all()
    covers = defaultdict(list)
    for cover in ctx.db.scalars(
        select(Cover).where(Cover.booking_id == any_of(each.id for each in bookings))
    ):
        covers[cover.booking_id, cover.shift_id].append(cover)
    for booking in bookings:
        description = f"Part of {clocks.block(booking.seat.block)}."
        for shift in booking.seat.block.shifts:
            yield _shift_event(feed, booking, shift, description, covers[booking.id, shift.id])


def _of_covers(ctx: Context, feed: CalendarFeed, since: datetime, clocks: Clocks) -> Iterator[Event]:
    wanted = (
        select(Cover)
        .join(Cover.shift)
        .where(_shown(feed, Cover), Shift.ends_at > since, Cover.status != "no_show")
    )
    loaded = joinedload(Cover.booking).options(IN_FULL, joinedload(Booking.member))
    for cover in ctx.db.scalars(wanted.options(loaded, joinedload(Cover.member))).all():
        description = f"Covers for {cover.booking.member.name} in {clocks.block(cover.booking.seat.block)}."
        yield _shift_event(feed, cover, cover.shift, description, ())


def _shift_event(
    feed: CalendarFeed, sitting: Booking | Cover, shift: Shift, description: str, covers: Sequence[Cover]
) -> Event:
    """`covers` are all that others have ever had of this shift. Each took it away once, and may have returned it."""
    booking = sitting.booking if isinstance(sitting, Cover) else sitting
    ended, returned = (
        sitting.status != "booked",
        sum(each.status in ("cancelled", "transferred") for each in covers),
    )
    handed_over = sitting.status == "transferred" or (not ended and len(covers) > returned)
    title = f"{shift.shift_type[:1].upper()}{shift.shift_type[1:]} shift, {booking.seat.label}"
    return Event(
        key=f"{sitting.__tablename__}/{sitting.id}/shifts/{shift.id}",
        summary=title if feed.kind == "personal" else f"{sitting.member.name}: {title}",
        description=description,
        path=f"/bookings/{booking.id}",
        starts_at=shift.starts_at,
        ends_at=shift.ends_at,
        sequence=shift.moves + len(covers) + returned + ended,
        cancelled="Handed over" if handed_over else "Cancelled" if ended else None,
        revised_at=max(each.updated_at for each in (sitting, shift, *covers)),
        busy=feed.kind == "personal",
    )


def _of_duties(ctx: Context, feed: CalendarFeed, since: datetime, clocks: Clocks) -> Iterator[Event]:
    wanted = select(Duty).where(_shown(feed, Duty), Duty.ends_at > since)
    for duty in ctx.db.scalars(wanted.options(joinedload(Duty.rota), joinedload(Duty.member))):
        if duty.member is None:
            continue
        kind, cancelled = KIND_NAMES[duty.rota.kind], duty.cancelled_at is not None
        title = kind if duty.rota.name.lower() == kind.lower() else f"{kind}, {duty.rota.name}"
        yield Event(
            key=f"duties/{duty.id}",
            summary=title if feed.kind == "personal" else f"{duty.member.name}: {title}",
            description=f"{duty_name(clocks, duty)}.",
            path=f"/rotas/{duty.rota_id}",
            starts_at=duty.starts_at,
            ends_at=duty.ends_at,
            sequence=duty.changes + cancelled,
            cancelled="Cancelled" if cancelled else None,
            revised_at=duty.updated_at,
            # A week on call must not make its member look busy for seven days.
            busy=False,
        )
