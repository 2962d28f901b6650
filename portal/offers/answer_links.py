"""The link in an offer's mail. It signs nobody in: it answers the offers that its member had then, and no more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select

from portal.auth.models import LoginLink
from portal.auth.operations import LinkSpent, link_is_live, store_link
from portal.census.models import Member
from portal.core.context import Context
from portal.core.errors import NotFound
from portal.offers.models import Offer
from portal.offers.queries import has_status, visible_offers
from portal.web.access import actor_for_member


def issue_answer_link(ctx: Context, member_id: int) -> str | None:
    """Its path, or None without an open offer. Call it with the member locked, and mail it to them alone."""
    own = (Offer.member_id == member_id, has_status(ctx, "open"))
    last_deadline = ctx.db.scalar(select(func.max(Offer.deadline)).where(*own))
    if last_deadline is None:
        return None
    return f"/answer/{store_link(ctx, member_id, last_deadline - ctx.now, answers_offers=True)}"


@dataclass(frozen=True)
class Answerer:
    ctx: Context
    """Acting as the link's member."""
    offers: Sequence[Offer]
    """Those that it may answer, or did, by deadline."""

    def require_reaches(self, offer_id: int) -> None:
        if offer_id not in {offer.id for offer in self.offers}:
            raise NotFound("offer")


def holder_of(ctx: Context, secret: str) -> Answerer:
    live = link_is_live(ctx, secret, answers_offers=True)
    link = ctx.db.scalar(select(LoginLink).join(Member).where(live, Member.active))
    if link is None or link.member_id is None:
        raise LinkSpent()
    own = replace(ctx, actor=actor_for_member(ctx, link.member_id))
    open_then = (
        Offer.made_at <= link.created_at,
        Offer.deadline > link.created_at,
        func.coalesce(Offer.ended_at, Offer.deadline) >= link.created_at,
    )
    offers = visible_offers(own).where(Offer.member_id == link.member_id, *open_then)
    return Answerer(own, ctx.db.scalars(offers.order_by(Offer.deadline, Offer.id)).all())
