"""Parameters for statements that are built once, at import.

Building a statement costs more than running a small one, so those of the booking rush are constants.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    BindParameter,
    ColumnElement,
    DateTime,
    Dialect,
    Select,
    any_,
    bindparam,
    cast,
    func,
    literal,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.types import UserDefinedType

NOW: BindParameter[datetime] = bindparam("now", type_=DateTime(timezone=True))


class _Ids(UserDefinedType[Iterable[int]]):
    """Sent as the array's text. The driver would look at each id in Python, which takes longer than the query.

    It must not be typed as text on the way, or PostgreSQL would read it anew for each row.
    """

    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[Iterable[int] | None], str]:
        return lambda ids: array_text(ids or ())


def array_text(ids: Iterable[int]) -> str:
    return f"{{{','.join(map(str, ids))}}}"


def an_id(name: str) -> BindParameter[int]:
    return bindparam(name, type_=BigInteger)


def any_id(name: str) -> ColumnElement[Any]:
    """For `column == any_id("ids")`. Unlike IN, it is the same statement for a list of any length."""
    return any_(cast(bindparam(name, type_=_Ids()), ARRAY(BigInteger)))


def any_of(ids: Iterable[int]) -> ColumnElement[Any]:
    """For `column == any_of(ids)`. IN takes a parameter for each id, which is slow, and fails past 65,535."""
    return any_(cast(literal(list(ids), _Ids()), ARRAY(BigInteger)))


def count_of(query: Select[*tuple[Any, ...]]) -> Select[int]:
    return query.with_only_columns(func.count(), maintain_column_froms=True).order_by(None)
