"""Answering from the mail, without signing in. Opening the link changes nothing, since mail scanners do."""

from starlette.responses import Response

from portal.auth.operations import LinkSpent
from portal.offers import operations
from portal.offers.answer_links import holder_of
from portal.offers.pages import DECLINED, booked
from portal.offers.queries import grouped
from portal.web.access import Access
from portal.web.site import PageRouter
from portal.web.visit import Visit

router = PageRouter()


@router.get("/answer/{secret}", Access.ANYONE)
def answer_page(visit: Visit, secret: str) -> Response:
    try:
        holder = holder_of(visit, secret)
    except LinkSpent as spent:
        if visit.actor.member_id:
            return visit.redirect("/offers")
        return visit.render("offers/link_spent.html", spent.status)
    if visit.actor.member_id == holder.ctx.actor.member_id:
        return visit.redirect("/offers")
    return visit.render(
        "offers/answer.html",
        clocks=holder.ctx.clocks,
        name=holder.ctx.actor.name,
        base=f"/answer/{secret}",
        to_answer=grouped(offer for offer in holder.offers if offer.status_at(visit.now) == "open"),
        answered=[offer for offer in holder.offers if offer.status_at(visit.now) != "open"],
    )


@router.post("/answer/{secret}/{offer_id}/accept", Access.ANYONE)
def accept_by_link(visit: Visit, secret: str, offer_id: int) -> Response:
    holder = holder_of(visit, secret)
    holder.require_reaches(offer_id)
    return visit.redirect(
        f"/answer/{secret}", booked(holder.ctx, operations.accept_offer(holder.ctx, offer_id))
    )


@router.post("/answer/{secret}/{offer_id}/decline", Access.ANYONE)
def decline_by_link(visit: Visit, secret: str, offer_id: int) -> Response:
    holder = holder_of(visit, secret)
    holder.require_reaches(offer_id)
    operations.decline_offer(holder.ctx, offer_id)
    return visit.redirect(f"/answer/{secret}", DECLINED)
