"""What a home page and its tasks both rest on, worked out once."""

from functools import cached_property

from sqlalchemy import select

from portal.core.context import Context
from portal.ledger.accounts import Ledger
from portal.ledger.models import PeriodMember
from portal.overview.cycle import Position, position_of
from portal.plan.models import Period


class Home:
    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        counted_at = select(PeriodMember.institution_id).filter_by(member_id=ctx.actor.require_person())
        self.ledger = Ledger(
            ctx, only=[ctx.actor.institution_id or 0, *ctx.db.scalars(counted_at.distinct())]
        )
        """Of the actor's institution, and of any that they have moved from."""

    @cached_property
    def positions(self) -> dict[Period, Position]:
        return {period: position_of(self._ctx, period, self.ledger) for period in self.ledger.periods}
