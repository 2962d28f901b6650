from datetime import date, datetime
from decimal import Decimal
from typing import Literal, get_args

from sqlalchemy import CheckConstraint, ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from portal.core.models import Row, one_of
from portal.policy.models import PolicyColumn
from portal.policy.schema import Policy

Mode = Literal["on_site", "remote", "shadow"]


class Period(Row):
    __tablename__ = "periods"
    __table_args__ = (CheckConstraint("first_day <= last_day", name="has_days"),)

    name: Mapped[str]
    first_day: Mapped[date]
    last_day: Mapped[date]
    policy: Mapped[Policy] = mapped_column(PolicyColumn)
    frozen_at: Mapped[datetime | None]
    """When its census and quotas froze: at the opening of its first round, or of its booking."""
    released_at: Mapped[datetime | None]
    """When its first tier of first-come booking opens."""
    closed_at: Mapped[datetime | None]

    @property
    def status(self) -> str:
        if self.closed_at:
            return "closed"
        return "released" if self.released_at else "wishing" if self.frozen_at else "planned"


class Block(Row):
    __tablename__ = "blocks"
    __table_args__ = (CheckConstraint("starts_at < ends_at", name="has_length"),)

    period_id: Mapped[int] = mapped_column(ForeignKey("periods.id", ondelete="CASCADE"), index=True)
    title: Mapped[str]
    look: Mapped[str]
    kinds: Mapped[list[str]]
    """Its shift types, and "weekend" or "holiday" where they apply."""
    holiday: Mapped[str | None]
    starts_at: Mapped[datetime] = mapped_column(index=True)
    ends_at: Mapped[datetime]
    cancelled_at: Mapped[datetime | None]
    counts: Mapped[bool] = mapped_column(default=True)
    """In the period's total. A block cancelled inside the cut-off still is."""

    period: Mapped[Period] = relationship()
    shifts: Mapped[list["Shift"]] = relationship(
        order_by="Shift.starts_at", cascade="all, delete-orphan", passive_deletes=True, back_populates="block"
    )
    seats: Mapped[list["Seat"]] = relationship(
        order_by="Seat.id", cascade="all, delete-orphan", passive_deletes=True, back_populates="block"
    )


class Shift(Row):
    __tablename__ = "shifts"
    __table_args__ = (CheckConstraint("starts_at < ends_at", name="has_length"),)

    block_id: Mapped[int] = mapped_column(ForeignKey("blocks.id", ondelete="CASCADE"), index=True)
    shift_type: Mapped[str]
    starts_at: Mapped[datetime] = mapped_column(index=True)
    ends_at: Mapped[datetime]
    moves: Mapped[int] = mapped_column(default=0)
    """How often it has moved, which calendars need to know."""

    block: Mapped[Block] = relationship(back_populates="shifts")


class Seat(Row):
    """Seats of one block, role and mode are interchangeable: they agree in points and qualification."""

    __tablename__ = "seats"
    __table_args__ = (
        one_of("mode", *get_args(Mode)),
        CheckConstraint("points >= 0", name="points_not_negative"),
    )

    block_id: Mapped[int] = mapped_column(ForeignKey("blocks.id", ondelete="CASCADE"), index=True)
    role: Mapped[str]
    mode: Mapped[Mode] = mapped_column(Text)
    points: Mapped[Decimal]
    qualification: Mapped[str | None]
    """A shadow seat earns it; any other requires it."""
    removed_at: Mapped[datetime | None]

    block: Mapped[Block] = relationship(back_populates="seats")

    @property
    def requires(self) -> str | None:
        return None if self.mode == "shadow" else self.qualification

    @property
    def label(self) -> str:
        return seat_label(self.role, self.mode)


def seat_label(role: str, mode: Mode) -> str:
    return role if mode == "on_site" else f"{role} ({mode})"
