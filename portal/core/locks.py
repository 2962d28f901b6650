"""Every row lock that an operation waits for is taken here, in one order. See docs/architecture.md."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from sqlalchemy import TextClause, event, text
from sqlalchemy.orm import Session, SessionTransaction

from portal.core.context import Context
from portal.core.statements import array_text

ORDER = ("collaboration", "periods", "institutions", "members", "seats", "offers", "swaps")


@dataclass
class _Taken:
    exclusive: dict[tuple[int, int], bool] = field(default_factory=dict)
    last: tuple[int, int] = (-1, 0)


class _Step(NamedTuple):
    table: str
    exclusive: bool
    ids: list[int]


def lock(
    ctx: Context,
    *,
    collaboration: bool = False,
    periods: Iterable[int] = (),
    shared_periods: Iterable[int] = (),
    institutions: Iterable[int] = (),
    shared_institutions: Iterable[int] = (),
    members: Iterable[int] = (),
    seats: Iterable[int] = (),
    offers: Iterable[int] = (),
    swaps: Iterable[int] = (),
) -> None:
    """Lock rows until the transaction ends. Whatever was loaded before is read again on its next use.

    Asking for a lock that is held costs nothing, so an operation that calls others takes all theirs first.
    """
    wanted: list[dict[int, bool]] = [
        {1: True} if collaboration else {},
        dict.fromkeys(shared_periods, False) | dict.fromkeys(periods, True),
        dict.fromkeys(shared_institutions, False) | dict.fromkeys(institutions, True),
        *(dict.fromkeys(ids, True) for ids in (members, seats, offers, swaps)),
    ]
    ctx.db.flush()
    taken: _Taken = ctx.db.info.setdefault("locks", _Taken())
    steps = [step for level, rows in enumerate(wanted) if (step := _next_step(taken, level, rows))]
    if steps:
        statement = _locking(tuple((step.table, step.exclusive) for step in steps))
        ctx.db.connection().execute(statement, {step.table: array_text(step.ids) for step in steps})
        ctx.db.expire_all()


def _next_step(taken: _Taken, level: int, rows: dict[int, bool]) -> _Step | None:
    new = sorted(
        row_id
        for row_id, exclusive in rows.items()
        if (level, row_id) not in taken.exclusive or exclusive > taken.exclusive[level, row_id]
    )
    if not new:
        return None
    if (level, new[0]) <= taken.last:
        raise RuntimeError(f"Locking {ORDER[level]} {new[0]} after {ORDER[taken.last[0]]} could deadlock.")
    exclusive = any(rows[row_id] for row_id in new)
    taken.exclusive.update({(level, row_id): exclusive for row_id in new})
    taken.last = (level, new[-1])
    return _Step(ORDER[level], exclusive, new)


@cache
def _locking(tables: tuple[tuple[str, bool], ...]) -> TextClause:
    """One statement for all the tables. CASE evaluates in the order written, and no count is negative."""
    # NO KEY UPDATE lets other transactions insert rows that refer to the locked one.
    branches = (
        f"WHEN (SELECT count(*) FROM (SELECT FROM {table} WHERE id = ANY(CAST(:{table} AS bigint[])) "
        f"ORDER BY id FOR {'NO KEY UPDATE' if exclusive else 'SHARE'}) AS locked) < 0 THEN 0"
        for table, exclusive in tables
    )
    return text(f"SELECT CASE {' '.join(branches)} END")


@event.listens_for(Session, "after_transaction_end")
def _forget_locks(db: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        db.info.pop("locks", None)
