"""Wishes as people read them: with their blocks, and who entered them."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from portal.census.models import Member
from portal.core.context import Context
from portal.plan.models import Block, seat_label
from portal.plan.queries import blocks_by_id
from portal.wishes.models import Wish
from portal.wishes.prospects import Obstacle, Prospects


@dataclass(frozen=True)
class Entry:
    wish: Wish
    blocks: list[Block]
    """In order of time."""
    entered_by: str
    warnings: list[Obstacle]

    @property
    def seat_label(self) -> str:
        return seat_label(self.wish.role, self.wish.mode)


def entries(ctx: Context, wishes: Sequence[Wish], prospects: Prospects | None = None) -> list[Entry]:
    """Warnings need the `prospects` of the one member whose wishes these are."""
    blocks = blocks_by_id(ctx, (key for wish in wishes for key in wish.block_ids))
    authors = select(Member.id, Member.name).where(Member.id.in_({wish.entered_by_id for wish in wishes}))
    names = dict(ctx.db.execute(authors).all())
    return [
        Entry(
            wish,
            sorted((blocks[key] for key in wish.block_ids), key=lambda block: block.starts_at),
            names[wish.entered_by_id],
            prospects.obstacles(wish.choices) if prospects else [],
        )
        for wish in wishes
    ]
