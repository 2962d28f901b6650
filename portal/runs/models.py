from datetime import datetime
from typing import Literal

from sqlalchemy import ForeignKey, Index, UniqueConstraint, literal_column, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from portal.core.models import Json, Row
from portal.rounds.models import Round

RunStatus = Literal["unchecked", "rejected", "checked", "published"]


class Run(Row):
    """One allocation of a round, kept for good with the problem that it was made from."""

    __tablename__ = "runs"
    __table_args__ = (
        UniqueConstraint("round_id", "number"),
        Index(
            "runs_published_idx", "round_id", unique=True, postgresql_where=text("published_at IS NOT NULL")
        ),
    )

    round_id: Mapped[int] = mapped_column(ForeignKey("rounds.id"))
    number: Mapped[int]
    seed: Mapped[int]
    seed_was_chosen: Mapped[bool]
    """By a coordinator rather than drawn, which everyone may know."""
    method: Mapped[str]
    made_at: Mapped[datetime]
    made_by: Mapped[str]
    problem: Mapped[Json] = mapped_column(deferred=True)
    left_out: Mapped[Json] = mapped_column(deferred=True)
    """Why each wish that is not in the problem is not, by wish id."""
    result: Mapped[Json] = mapped_column(deferred=True)
    decisions: Mapped[Json] = column_property(
        result.op("-", return_type=JSONB)(literal_column("'outcomes'")), deferred=True
    )
    """The result without its bulk, which says what became of each wish."""
    verdict: Mapped[Json | None] = mapped_column(deferred=True)
    other_method: Mapped[Json | None] = mapped_column(deferred=True)
    """What the other method would have given, for the review."""
    seats_allocated: Mapped[int]
    rules_broken: Mapped[int | None]
    checker_failure: Mapped[str | None]
    published_at: Mapped[datetime | None]

    round: Mapped[Round] = relationship()

    @property
    def status(self) -> RunStatus:
        if self.published_at:
            return "published"
        if self.rules_broken is None:
            return "unchecked"
        return "rejected" if self.rules_broken else "checked"
