"""The laboratory changes its run plan: what moving and cancelling a block share, and cancelling one."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from portal.bookings.models import Booking, BookingStatus, Cover
from portal.bookings.queries import select_bookings
from portal.changes.cancelling import cutoff_of
from portal.changes.releasing import release_booking
from portal.core.context import Context
from portal.core.errors import Refusal
from portal.core.locks import lock
from portal.core.outbox import notify, representatives
from portal.holding.expiry import lock_offers_and_expire
from portal.offers.models import Offer
from portal.offers.operations import answered_together, withdraw_offers
from portal.plan.models import Block, Seat
from portal.plan.operations import period_to_change
from portal.rounds.models import Round
from portal.swaps.ending import of_seats, unended
from portal.swaps.models import Swap
from portal.swaps.queries import standing_covers
from portal.wishes.models import Wish, WishPart


@dataclass(frozen=True)
class Affected:
    bookings: Sequence[Booking]
    covers: Sequence[Cover]
    offers: Sequence[Offer]
    swaps: Sequence[Swap]

    @property
    def sitters(self) -> set[int]:
        return {each.member_id for each in self.bookings} | {each.member_id for each in self.covers}


def affected_by(ctx: Context, block: Block) -> Affected:
    here = Seat.block_id == block.id
    bookings = ctx.db.scalars(select_bookings().where(here, Booking.status == "booked")).all()
    offers = select(Offer).where(Offer.seat.has(here), Offer.status == "open", Offer.deadline > ctx.now)
    return Affected(
        bookings,
        standing_covers(ctx, *bookings),
        ctx.db.scalars(offers.options(joinedload(Offer.member)).order_by(Offer.id)).all(),
        unended(ctx, of_seats(block.seats)),
    )


def why_fixed(ctx: Context, block: Block) -> Refusal | None:
    if block.cancelled_at:
        return Refusal("block_cancelled", "This block is cancelled.")
    if block.starts_at <= ctx.now:
        return Refusal("started", "A block that has started can be neither moved nor cancelled.")
    return None


def block_to_change(ctx: Context, block_id: int) -> tuple[Block, Affected]:
    """Locks the people too, who could otherwise book against it in the period before or after."""
    period_to_change(ctx, ctx.get(Block, block_id).period_id)
    block = ctx.get(Block, block_id)
    if refusal := why_fixed(ctx, block):
        raise refusal
    affected = affected_by(ctx, block)
    members = affected.sitters | {offer.member_id for offer in affected.offers}
    offer_ids = [each.id for each in with_their_partners(ctx, affected.offers)]
    swap_ids = [swap.id for swap in affected.swaps]
    lock(ctx, members=members)
    lock_offers_and_expire(ctx, members, [seat.id for seat in block.seats], offer_ids)
    lock(ctx, swaps=swap_ids)
    return block, affected_by(ctx, block)


def with_their_partners(ctx: Context, offers: Sequence[Offer]) -> list[Offer]:
    """The offers of one wish stand or fall together."""
    return [each for offer in offers for each in answered_together(ctx, offer)]


def wishers(ctx: Context, block: Block) -> Sequence[int]:
    """Who wishes for the block in a round that has not ended."""
    query = select(Wish.member_id).join(WishPart).join(Round).where(WishPart.block_id == block.id)
    return ctx.db.scalars(query.where(Round.published_at.is_(None), Round.abandoned_at.is_(None))).all()


def cancel_block(ctx: Context, block_id: int, reason: str) -> Block:
    """Before the cut-off it leaves the total and earns nothing. After, it stays and its holders keep the credit."""
    block, affected = block_to_change(ctx, block_id)
    late = cutoff_of(block) <= ctx.now
    status: BookingStatus = "stood_down" if late else "cancelled"
    why = f"The laboratory has cancelled the block. “{reason}”"
    withdraw_offers(
        ctx,
        with_their_partners(ctx, affected.offers),
        f"The laboratory has cancelled the block, or one that you wished for with it. “{reason}”",
    )
    for booking in affected.bookings:
        release_booking(ctx, booking, reason, why, status)
    ctx.audit("block.cancelled", block, {"cancelled_at": ctx.now, "counts": late, "reason": reason})
    block.cancelled_at, block.counts = ctx.now, late
    ctx.db.flush()
    _announce(ctx, block, affected, why)
    return block


def _announce(ctx: Context, block: Block, affected: Affected, why: str) -> None:
    def tell(member_ids: Sequence[int], consequence: str, link: str) -> None:
        notify(
            ctx,
            member_ids,
            "block_cancelled",
            "A block is cancelled",
            lambda clocks: f"{clocks.block(block)}. {why} {consequence}",
            link,
        )

    for booking in affected.bookings:
        credit = "and keeps the points" if block.counts else "and it earns no points"
        readers = [booking.member_id, *representatives(ctx, booking.institution_id)]
        tell(readers, f"{booking.member.name} need not come, {credit}.", f"/bookings/{booking.id}")
    tell(wishers(ctx, block), "Your wish for it cannot be granted.", "/wishes")
