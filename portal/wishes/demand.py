"""How wanted each choice is, in three levels so that nobody can be picked out."""

from collections.abc import Mapping
from typing import Literal, get_args

from sqlalchemy import func, select

from portal.census.models import Member
from portal.core.context import Context
from portal.plan.models import Seat
from portal.rounds.models import Round
from portal.wishes.models import Choice, Wish, WishPart

Demand = Literal["nobody", "few", "many"]
LEVELS: tuple[Demand, ...] = get_args(Demand)
MANY_WISHES_A_SEAT = 3


def demand_for(
    ctx: Context, round_: Round, free: Mapping[Choice, list[Seat]], member_id: int
) -> dict[Choice, Demand]:
    """From everyone but this member. Empty when the policy does not show demand."""
    if not round_.period.policy.live_demand:
        return {}
    choice = (WishPart.block_id, Wish.role, Wish.mode)
    rows = ctx.db.execute(
        select(*choice, func.count())
        .join(Wish.parts)
        .where(Wish.round_id == round_.id, Wish.member_id != member_id)
        .where(Wish.member_id.not_in(select(Member.id).where(~Member.active)))
        .group_by(*choice)
    )
    counts = {Choice(block_id, role, mode): count for block_id, role, mode, count in rows}
    return {key: _level(counts.get(key, 0), len(seats)) for key, seats in free.items()}


def _level(wishes: int, seats: int) -> Demand:
    return "nobody" if not wishes else "few" if wishes < MANY_WISHES_A_SEAT * seats else "many"
