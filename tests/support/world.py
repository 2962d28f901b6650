"""A collaboration for one test: a live portal on its own database, a clock to move, and short ways to fill it.

The builders call the portal's operations directly. What a test is about goes through `api` or `site`.
"""

import re
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, timedelta
from html import unescape

import httpx
from sqlalchemy import select, text

from benchmarks.queries import counting_queries
from portal.auth.operations import start_session
from portal.auth.tokens import store_token
from portal.bookings.operations import book_seat
from portal.bookings.releasing import release_period
from portal.census.operations import add_institution, add_member
from portal.census.schemas import NewInstitution, NewMember
from portal.core.background import all_jobs
from portal.core.models import AuditEntry, Notice
from portal.core.runtime import Runtime
from portal.offers.models import Offer
from portal.plan.operations import plan_period
from portal.plan.queries import blocks_of
from portal.plan.schemas import NewPeriod
from portal.policy.operations import change_policy
from portal.rounds.operations import Window, close_round, schedule_round
from portal.runs.operations import publish_run, run_allocation
from portal.web.access import actor_for_member
from portal.wishes.operations import NewWish, add_wish

START = datetime(2026, 12, 1, 12, tzinfo=UTC)
FIRST_MONDAY = date(2027, 1, 4)


class Site(httpx.Client):
    """A browser without JavaScript."""

    def submit(self, page, action, files=None, **fields):
        """Open `page`, and send its form for `action` with `fields`."""
        html = self.get(page).text
        assert f'action="{action}"' in unescape(html), f"{page} has no form for {action}"
        token = re.search(r'name="csrf_token" value="(\w+)"', html)[1]
        return self.post(action, data={"csrf_token": token, "_page": page, **fields}, files=files)


def words(response):
    """A page's text, without its markup."""
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


_COMPILED, _DIALECTS = {}, []


def _share_compiled_statements(engine):
    """Each test has a new engine, which would spend most of the test compiling SQL. Its cache goes by dialect."""
    if not _DIALECTS:
        engine.connect().close()
        _DIALECTS.append(engine.dialect)
    engine.dialect = _DIALECTS[0]
    engine.update_execution_options(compiled_cache=_COMPILED)


class World:
    def __init__(self, app, url, settings, engines=None):
        """`engines` keeps connections open from one world to the next on the same database."""
        self.app, self.url, self.now = app, url, START
        self._engines, self._database_url = engines, settings.database_url
        self._cleanup = ExitStack()
        self._clients = {}
        self._start(settings)

    def close(self):
        self._cleanup.close()

    def configure(self, **settings):
        """Change the operator's settings."""
        current = self.runtime.settings
        self._start(type(current)(**{**dict(current), **settings}))

    def _start(self, settings):
        self.runtime = self.app.state.runtime = Runtime(settings, lambda: self.now)
        _share_compiled_statements(self.runtime.engine)
        if self._engines is None or settings.database_url != self._database_url:
            self._cleanup.callback(self.runtime.close)
        else:
            own, kind = self.runtime.engine, (settings.database_connections, settings.lock_timeout_seconds)
            self.runtime.engine = self._engines.setdefault(kind, own)
            self._cleanup.callback(self.runtime.services.close)

    def found(self):
        """What the first-run set-up leaves behind: a laboratory in Chicago, and its coordinator."""
        self.policy(lab_time_zone="America/Chicago")
        self.office = self.institution("Operations Office")
        self.coordinator = self.member("Cora", self.office, eligible=False, is_coordinator=True)

    def advance(self, **duration):
        self.now += timedelta(**duration)

    def run_jobs(self):
        for job in all_jobs():
            job(self.runtime)

    @contextmanager
    def acting(self, member=None):
        """A transaction of a member, or of the system."""
        with self.runtime.transaction() as ctx:
            if member:
                ctx.actor = actor_for_member(ctx, member.id)
            yield ctx

    def do(self, member, operation, *arguments, **keywords):
        with self.acting(member) as ctx:
            return operation(ctx, *arguments, **keywords)

    def sql(self, statement, **parameters):
        with self.acting() as ctx:
            result = ctx.db.execute(text(statement), parameters)
            return [tuple(row) for row in result] if result.returns_rows else None

    def statements(self):
        """In a `with`, the list of those that the portal runs."""
        return counting_queries(self.runtime.engine)

    def api(self, member=None, scopes=None):
        """A client of /api/v1 with a personal token, or with a service token of these scopes."""
        key = (member and member.id, scopes and tuple(scopes))
        if key not in self._clients:
            _, secret = self.do(None, store_token, "test", member and member.id, scopes)
            headers = {"Authorization": f"Bearer {secret}"}
            self._clients[key] = self._client(httpx.Client, f"{self.url}/api/v1", headers=headers)
        return self._clients[key]

    def site(self, member=None):
        """A new browser session, signed in or not."""
        cookies = {"fairshift_session": self.do(None, start_session, member.id)} if member else {}
        return self._client(Site, self.url, cookies=cookies, follow_redirects=True)

    def sign_in(self, page, member):
        """Give a Playwright page this member's session."""
        secret = self.do(None, start_session, member.id)
        page.context.add_cookies([{"name": "fairshift_session", "value": secret, "url": self.url}])

    def _client(self, kind, url, **options):
        # Loading certificates costs more than most tests, and these servers speak plain HTTP.
        return self._cleanup.enter_context(
            kind(base_url=url, verify=False, trust_env=False, timeout=60, **options)
        )

    def policy(self, **changes):
        return self.do(None, change_policy, changes)

    def institution(self, name, **fields):
        return self.do(None, add_institution, NewInstitution(name=name, **fields))

    def member(self, name, institution, **fields):
        fields.setdefault("email", re.sub(r"\W+", ".", name.lower()) + "@example.org")
        return self.do(None, add_member, NewMember(name=name, institution_id=institution.id, **fields))

    def period(self, first_day=FIRST_MONDAY, weeks=2, name=None):
        last_day = first_day + timedelta(weeks=weeks, days=-1)
        new = NewPeriod(name=name or f"Period from {first_day}", first_day=first_day, last_day=last_day)
        return self.do(None, plan_period, new)

    def block(self, period, title, first_day=None):
        """The block with this title ("Owl") that starts on `first_day`, by default the period's first."""
        day = date.fromisoformat(first_day) if isinstance(first_day, str) else first_day or period.first_day
        zone = period.policy.zone
        blocks = self.do(None, blocks_of, period.id)
        return next(b for b in blocks if (b.title, b.starts_at.astimezone(zone).date()) == (title, day))

    def seat(self, period, title, first_day=None, mode="on_site"):
        return next(seat for seat in self.block(period, title, first_day).seats if seat.mode == mode)

    def open_round(self, period, days=7):
        return self.do(None, schedule_round, period.id, Window(closes_at=self.now + timedelta(days=days)))

    def wish(self, round_, member, *blocks, **fields):
        return self.do(
            member, add_wish, round_.id, member.id, NewWish(block_ids=[b.id for b in blocks], **fields)
        )

    def run(self, round_, seed=1):
        """Close the round and allocate it."""
        self.do(None, close_round, round_.id)
        return self.do(None, run_allocation, round_.id, seed)

    def publish(self, round_, seed=1):
        """Close, allocate and publish. Returns the offers."""
        run = self.do(None, publish_run, self.run(round_, seed).id)
        with self.acting() as ctx:
            return ctx.db.scalars(select(Offer).where(Offer.run_id == run.id).order_by(Offer.id)).all()

    def release(self, period):
        return self.do(None, release_period, period.id)

    def book(self, member, seat):
        return self.do(member, book_seat, seat.id)

    def notices(self, member, kind=None):
        with self.acting() as ctx:
            found = ctx.db.scalars(select(Notice).where(Notice.member_id == member.id).order_by(Notice.id))
            return [notice for notice in found if kind in (None, notice.kind)]

    def audit(self, action):
        with self.acting() as ctx:
            return ctx.db.scalars(select(AuditEntry).filter_by(action=action).order_by(AuditEntry.id)).all()
