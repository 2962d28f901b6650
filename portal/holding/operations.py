"""The one way to a seat: lock, check every rule, then store the booking."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import select

from portal.bookings.models import Booking, Origin
from portal.census.models import Member
from portal.core.context import Context
from portal.core.errors import Refusal
from portal.core.locks import lock
from portal.core.statements import NOW, an_id
from portal.holding.expiry import lock_offers_and_expire
from portal.holding.models import Hold
from portal.holding.queries import load_person, travelling_partners
from portal.holding.rules import Claim, Person, SeatTaken, breaches
from portal.ledger.models import Quota
from portal.ledger.quotas import enrol, institutions_in
from portal.offers.models import Offer
from portal.plan.models import Mode, Period, Seat
from portal.plan.operations import require_not_closed

_HOLDER = select(Hold.id).where(Hold.seat_id == an_id("seat"), Hold.stands_at(NOW))


class Place(NamedTuple):
    """As much of a seat as it takes to lock it. None of it ever changes."""

    seat_id: int
    period_id: int
    mode: Mode


def lock_seats(
    ctx: Context, seats: Sequence[Seat], member_ids: Collection[int], offer_ids: Iterable[int] = ()
) -> None:
    """Lock all that it takes for these members to take, or give up, these seats."""
    places = [Place(seat.id, seat.block.period_id, seat.mode) for seat in seats]
    lock_places(ctx, places, member_ids, offer_ids)


def lock_places(
    ctx: Context, places: Sequence[Place], member_ids: Collection[int], offer_ids: Iterable[int] = ()
) -> None:
    """`lock_seats` for a caller who has not loaded the seats, since locking would only discard them."""
    seat_ids = [place.seat_id for place in places]
    remote_in = {place.period_id for place in places if place.mode == "remote"}
    lock(
        ctx,
        shared_periods={place.period_id for place in places},
        institutions={key for each in remote_in for key in _sharing_the_remote_cap(ctx, each, member_ids)},
        members=member_ids,
        seats=seat_ids,
    )
    lock_offers_and_expire(ctx, member_ids, seat_ids, offer_ids)


def require_free(ctx: Context, seat: Seat) -> None:
    if ctx.db.scalar(_HOLDER, {"seat": seat.id, "now": ctx.now}):
        raise SeatTaken()


def require_may_hold(ctx: Context, member_id: int, claim: Claim, was_offered: bool = False) -> Quota:
    """Refuse unless the member may take `claim`. Returns the quota that it would count toward.

    End whatever the member gives up in exchange first; a refusal rolls that back too.
    """
    member = ctx.get(Member, member_id)
    period = require_available(ctx, member, claim)
    quota = enrol(ctx, period, member_id)
    person = load_person(ctx, period, member, quota)
    if was_offered:
        # The offer has counted toward the cap all along. Counting it anew, last, could refuse a sound one.
        person = replace(person, remote=None)
    require_within_rules(ctx, person, claim)
    return quota


def require_available(ctx: Context, member: Member, claim: Claim) -> Period:
    """Refuse unless `claim` can still be had, and `member` still belongs."""
    seat = claim.seat
    period = require_not_closed(seat.block.period)
    if period.frozen_at is None:
        raise Refusal("period_not_open", f"{period.name} has not opened yet.")
    if seat.removed_at or seat.block.cancelled_at:
        raise Refusal("seat_gone", "This seat is no longer in the run plan.")
    if claim.span.starts_at <= ctx.now:
        raise Refusal("started", f"This {'shift' if claim.shift else 'block'} has started already.")
    if not member.active:
        raise Refusal("member_left", f"{member.name} has left the collaboration.")
    return period


def require_within_rules(ctx: Context, person: Person, claim: Claim) -> None:
    for breach in breaches(claim, person, claim.seat.block.period.policy, ctx.clocks):
        raise breach


def take_seat(
    ctx: Context, member_id: int, seat: Seat, origin: Origin, offer: Offer | None = None
) -> Booking:
    """Book a seat, after `lock_seats`. The caller has made sure that this member consents."""
    require_free(ctx, seat)
    quota = require_may_hold(ctx, member_id, Claim(seat), was_offered=offer is not None)
    booking = ctx.add(new_booking(ctx, member_id, seat, quota, origin, offer))
    audit_booking(ctx, booking)
    return booking


def new_booking(
    ctx: Context, member_id: int, seat: Seat, quota: Quota, origin: Origin, offer: Offer | None = None
) -> Booking:
    return Booking(
        seat_id=seat.id,
        seat=seat,
        member_id=member_id,
        institution_id=quota.institution_id,
        origin=origin,
        offer_id=offer.id if offer else None,
        booked_at=ctx.now,
    )


def audit_booking(ctx: Context, booking: Booking) -> None:
    terms = ("seat_id", "member_id", "institution_id", "origin")
    ctx.audit("booking.made", booking, {term: getattr(booking, term) for term in terms})


def _sharing_the_remote_cap(ctx: Context, period_id: int, member_ids: Collection[int]) -> set[int]:
    """The remote cap is the only rule by which one member's booking can stop a colleague's."""
    period = ctx.get(Period, period_id)
    if period.policy.remote_cap is None:
        return set()
    own = set(institutions_in(ctx, period.id, member_ids).values())
    quotas = filter(None, (ctx.db.get(Quota, (period.id, key)) for key in own))
    return own | {partner.institution_id for quota in quotas for partner in travelling_partners(ctx, quota)}
