"""One real PostgreSQL for the test session, and for each test an empty database built by the migrations."""

import os
import shutil
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import migrations
from services.postgres import EmbeddedPostgres

_SCHEMA = """
    SELECT (SELECT sum(xmin::text::bigint) FROM pg_class), (SELECT sum(xmin::text::bigint) FROM pg_constraint),
           (SELECT sum(xmin::text::bigint) FROM pg_trigger), (SELECT sum(xmin::text::bigint) FROM pg_proc),
           (SELECT max(version_num) FROM alembic_version)"""
_BUSY = """
    SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND backend_type = 'client backend' AND state <> 'idle' """
_EMPTYING = """
    SELECT 'SET LOCAL session_replication_role = replica;'
        || string_agg(format('DELETE FROM %I;', tablename), ' ')
        || (SELECT format('INSERT INTO collaboration SELECT (%L::collaboration).*;', c) FROM collaboration c)
        || $$SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'$$
    FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'alembic_version' """


class Databases:
    def __init__(self, admin_url):
        self.admin_url = admin_url

    def url(self, name):
        return make_conninfo(self.admin_url, dbname=name)

    @contextmanager
    def new(self, template="template0"):
        """Yields the name of a database that is dropped afterwards."""
        name = f"test_{uuid4().hex}"
        self._run(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield name
        finally:
            self._run(f"DROP DATABASE {name} WITH (FORCE)")

    def _run(self, sql):
        with psycopg.connect(self.admin_url, autocommit=True) as connection:
            connection.execute(sql)


@pytest.fixture(scope="session")
def databases():
    """Embedded, unless TEST_POSTGRES_URL names a server on which the tests may create databases."""
    if url := os.environ.get("TEST_POSTGRES_URL"):
        yield Databases(url)
        return
    # As root, PostgreSQL runs under an account that cannot enter pytest's own temporary directories.
    directory = Path(tempfile.mkdtemp(prefix="fairshift-test-"))
    try:
        with EmbeddedPostgres(directory) as postgres:
            with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
                # Statistics of a nearly empty table, left by one test, would mislead the planner in the next.
                for setting in ("fsync", "autovacuum"):
                    connection.execute(f"ALTER SYSTEM SET {setting} = off")
                connection.execute("SELECT pg_reload_conf()")
            yield Databases(postgres.url("postgres"))
    finally:
        shutil.rmtree(directory)


@pytest.fixture(scope="session")
def migrated_template(databases):
    with databases.new() as name:
        migrations.upgrade(databases.url(name))
        yield name


class Reusable:
    """A migrated database that is emptied between tests, since a new one spends most of a small test warming up."""

    def __init__(self, databases, template):
        self._databases, self._template, self._open = databases, template, ExitStack()
        self._replace()

    def _replace(self):
        self._open.close()
        self.url = self._databases.url(self._open.enter_context(self._databases.new(self._template)))
        self.engines = {}
        """For whoever uses it to keep theirs in."""
        self._open.callback(lambda: [engine.dispose() for engine in self.engines.values()])
        self._own = self._open.enter_context(psycopg.connect(self.url, autocommit=True))
        self._schema = self._own.execute(_SCHEMA).fetchone()
        self._emptying = self._own.execute(_EMPTYING).fetchone()[0]

    def reset(self):
        """A test that changed the schema, or left a transaction open, leaves the next one a new database."""
        try:
            if self._own.execute(_SCHEMA).fetchone() != self._schema or self._own.execute(_BUSY).fetchone():
                self._replace()
            else:
                self._own.execute(self._emptying)
        except psycopg.Error:  # Only a superuser may switch the triggers off.
            self._replace()

    def close(self):
        self._open.close()


@pytest.fixture(scope="session")
def reusable(databases, migrated_template):
    with closing(Reusable(databases, migrated_template)) as database:
        yield database


@pytest.fixture
def database_url(reusable):
    yield reusable.url
    reusable.reset()
