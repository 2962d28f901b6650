"""One portal process's connections, and the transaction that every operation runs in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Self

import psycopg
from pydantic_core import from_json
from sqlalchemy import Engine, create_engine, exc
from sqlalchemy.orm import Session

from portal.core.actor import SYSTEM, Actor
from portal.core.clocks import system_time
from portal.core.context import Context
from portal.core.errors import Invalid, NoConnection, Refusal, Unavailable
from portal.core.features import feature_modules
from portal.core.service_client import ServiceClient
from portal.core.settings import Settings

STATEMENTS_KEPT = 600
"""Compiled by SQLAlchemy, and prepared on each connection. The pages and lists alone have about 300."""
BUSY = "The portal is busy with this right now. Nothing was changed; try again in a moment."
CONSTRAINT_REFUSALS = {
    "holds_seat_id_key": ("seat_taken", "Someone else has just taken this seat."),
    "holds_never_overlap": ("rest", "One person would hold two seats at the same time."),
    "periods_never_overlap": ("period_overlap", "These dates overlap another period."),
}


class Runtime:
    def __init__(self, settings: Settings, clock: Callable[[], datetime] = system_time) -> None:
        feature_modules("models")
        self.settings = settings
        self.clock = clock
        self.engine = _engine(settings)
        self.services = ServiceClient(settings)

    @contextmanager
    def transaction(self, actor: Actor = SYSTEM) -> Iterator[Context]:
        """Commits on leaving; on any error nothing is stored. What PostgreSQL refuses becomes a `Refusal`."""
        try:
            with Session(self.engine, expire_on_commit=False) as db:
                yield Context(self, db, actor, self.clock())
                db.commit()
        except exc.TimeoutError as error:
            raise NoConnection("busy", BUSY) from error
        except exc.DBAPIError as error:
            if refusal := _refusal_for(error.orig):
                raise refusal from error
            raise

    def close(self) -> None:
        self.services.close()
        self.engine.dispose()


class _Connection(psycopg.Connection):
    @classmethod
    def to(cls, url: str, options: str) -> Self:
        """Planning a small query takes longer than running it, so whatever comes twice is prepared."""
        connection = cls.connect(url, options=options, connect_timeout=5, prepare_threshold=1)
        connection.prepared_max = STATEMENTS_KEPT
        return connection

    def rollback(self) -> None:
        """Keep the prepared statements, or every refusal would have the next request plan its queries anew.

        psycopg drops them in case the transaction changed the schema, which the portal's never do.
        """
        if self.pgconn.transaction_status == psycopg.pq.TransactionStatus.INTRANS:
            self.pgconn.exec_(b"ROLLBACK")
        super().rollback()


def _engine(settings: Settings) -> Engine:
    if settings.database_url is None:
        raise ValueError("Set FAIRSHIFT_DATABASE_URL, or start the portal with `fairshift serve`.")
    url = settings.database_url.get_secret_value()
    options = f"-c timezone=UTC -c jit=off -c lock_timeout={round(settings.lock_timeout_seconds * 1000)}"
    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: _Connection.to(url, options),
        # Locking and then counting is only right when each statement sees the latest commits.
        isolation_level="READ COMMITTED",
        pool_size=settings.database_connections,
        max_overflow=0,
        pool_use_lifo=True,  # The connection that was used last has the most prepared.
        pool_timeout=20,
        json_deserializer=from_json,
        query_cache_size=STATEMENTS_KEPT,
        hide_parameters=True,
    )


def _refusal_for(error: BaseException | None) -> Refusal | None:
    errors = psycopg.errors
    if isinstance(error, errors.LockNotAvailable | errors.DeadlockDetected):
        return Unavailable("busy", BUSY)
    if isinstance(error, psycopg.OperationalError):
        message = (
            "The database is not answering. Try again in a moment, and look whether your change was stored."
        )
        return NoConnection("database_unavailable", message)
    if isinstance(error, psycopg.DataError):
        return Invalid("A value is out of range or holds a character that cannot be stored.")
    if isinstance(error, psycopg.IntegrityError):
        constraint = error.diag.constraint_name or ""
        if constraint in CONSTRAINT_REFUSALS:
            return Refusal(*CONSTRAINT_REFUSALS[constraint])
        if constraint.startswith("rule_"):
            message = f"The database refused this: {error.diag.message_primary}"
            return Refusal("database_objects", message, rule=constraint.removeprefix("rule_"))
        if isinstance(error, errors.UniqueViolation):
            return Refusal("duplicate", "This exists already. Reload to see it.", constraint=constraint)
    return None
