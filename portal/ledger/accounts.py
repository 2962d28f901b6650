"""Shares and balances, worked out from the record on every use, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from sqlalchemy import func, select

from portal.census.models import Institution, Member
from portal.core.context import Context
from portal.core.statements import any_of
from portal.duties.models import Duty
from portal.ledger import rules
from portal.ledger.entries import DUTY_IN_PERIOD, ENTRIES, SEAT_KINDS
from portal.ledger.models import Account, Credit, OpeningBalance, Quota
from portal.ledger.rules import ZERO
from portal.plan.models import Block, Period, Seat
from portal.plan.queries import all_periods


class Line(NamedTuple):
    """One institution in one period of one account. A positive balance is still owed."""

    carried: Decimal
    share: Decimal
    added: Decimal
    held: Decimal

    @property
    def balance(self) -> Decimal:
        return self.carried + self.share - self.held


NO_LINE = Line(ZERO, ZERO, ZERO, ZERO)
_NO_SHARE = rules.Share(ZERO, ZERO)


@dataclass
class Total:
    home: Decimal = ZERO
    on_site: Decimal = ZERO

    @property
    def points(self) -> Decimal:
        return self.home + self.on_site

    def add(self, from_home: bool, points: Decimal) -> None:
        if from_home:
            self.home += points
        else:
            self.on_site += points


@dataclass(frozen=True)
class Census:
    weights: Mapping[int, Decimal]
    recorded: Mapping[int, str | None]
    """The institutions that cannot travel, each with its reason."""

    @cached_property
    def weight(self) -> Decimal:
        return sum(self.weights.values(), ZERO)

    @cached_property
    def travelling_weight(self) -> Decimal:
        return sum((weight for key, weight in self.weights.items() if key not in self.recorded), ZERO)

    @property
    def anyone_travels(self) -> bool:
        return any(weight for key, weight in self.weights.items() if key not in self.recorded)

    def shares(self, total: Total) -> Mapping[int, rules.Share]:
        # Should on-site work be added when nobody travels, it is owed by all rather than by none.
        recorded = frozenset(self.recorded if self.anyone_travels else ())
        return _shares(total.home, total.on_site, tuple(self.weights.items()), recorded)


@lru_cache(maxsize=256)
def _shares(
    home: Decimal, on_site: Decimal, weights: tuple[tuple[int, Decimal], ...], recorded: frozenset[int]
) -> Mapping[int, rules.Share]:
    """Past periods give the same arguments on every page. These are the whole key, so nothing goes stale."""
    return rules.shares(home, on_site, dict(weights), recorded)


@lru_cache(maxsize=256)
def _weights_in(text: str) -> Mapping[int, Decimal]:
    words = text.split()
    return dict(sorted(zip(map(int, words[::2]), map(Decimal, words[1::2]), strict=True)))


_HELD = select(
    ENTRIES.c.period_id,
    ENTRIES.c.institution_id,
    func.sum(ENTRIES.c.points).filter(ENTRIES.c.kind.in_(SEAT_KINDS)),
    func.sum(ENTRIES.c.points),
).group_by(ENTRIES.c.period_id, ENTRIES.c.institution_id)
# A period's weights come as one text, so that those seen before need not be read again.
_CENSUSES = select(
    Quota.period_id,
    func.string_agg(func.concat(Quota.institution_id, " ", Quota.weight), " "),
    func.jsonb_object_agg(Quota.institution_id, Quota.travel_reason).filter(~Quota.can_travel),
).group_by(Quota.period_id)


class Ledger:
    """A period that has not frozen is shown on today's census, and carries nothing into later ones.

    With `only`, it has lines for just these institutions, which is much quicker.
    """

    def __init__(self, ctx: Context, only: Collection[int] | None = None) -> None:
        self._ctx, self._only = ctx, None if only is None else set(only)
        self.periods = all_periods(ctx)
        self._lines: dict[Account, dict[int, dict[int, Line]]] = {}

    def lines(self, account: Account = "seat") -> dict[int, dict[int, Line]]:
        """By period id, in order of time, then by institution id."""
        if account not in self._lines:
            self._lines[account] = self._work_out(account)
        return self._lines[account]

    def census(self, period: Period) -> Census:
        if period.frozen_at:
            return self._frozen_censuses[period.id]
        return self.census_today(period)

    def census_today(self, period: Period) -> Census:
        """As it would freeze now, under this period's policy."""
        today = self.todays_census
        return today if period.policy.reachable_pools else Census(today.weights, {})

    def total(self, period_id: int, account: Account = "seat") -> Total:
        seats = self._seat_totals[period_id]
        if account == "seat":
            return seats
        other = self._other_totals[period_id]
        return Total(seats.home + other.home, seats.on_site + other.on_site)

    def opening_balances(self, account: Account) -> dict[int, Decimal]:
        """Where no overall balance is stated, the seat balance is all of it."""
        return self._openings[account]

    def opened(self, through: Period | None = None) -> list[Period]:
        """The periods that count toward the balance, up to and including `through`."""
        frozen = [period for period in self.periods if period.frozen_at]
        return [period for period in frozen if through is None or period.first_day <= through.first_day]

    def _work_out(self, account: Account) -> dict[int, dict[int, Line]]:
        balances, held = self.opening_balances(account), self._held[account]
        lines: dict[int, dict[int, Line]] = {}
        for period in self.periods:
            shares, holds = self.census(period).shares(self.total(period.id, account)), held[period.id]
            keys = {*shares, *balances, *holds}
            lines[period.id], after = {}, {}
            for key in sorted(keys if self._only is None else keys & self._only):
                carried, share, own = (
                    balances.get(key, ZERO),
                    shares.get(key, _NO_SHARE),
                    holds.get(key, ZERO),
                )
                lines[period.id][key] = Line(carried, share.points, share.added, own)
                after[key] = carried + share.points - own
            if period.frozen_at:
                balances = after
        return lines

    @cached_property
    def _held(self) -> dict[Account, dict[int, dict[int, Decimal]]]:
        query = _HELD if self._only is None else _HELD.where(ENTRIES.c.institution_id == any_of(self._only))
        seat: dict[int, dict[int, Decimal]] = defaultdict(dict)
        overall: dict[int, dict[int, Decimal]] = defaultdict(dict)
        for period_id, institution_id, of_seats, points in self._ctx.db.execute(query).all():
            overall[period_id][institution_id] = points
            if of_seats is not None:
                seat[period_id][institution_id] = of_seats
        return {"seat": seat, "overall": overall}

    @cached_property
    def _openings(self) -> dict[Account, dict[int, Decimal]]:
        stated: dict[Account, dict[int, Decimal]] = {"seat": {}, "overall": {}}
        query = select(OpeningBalance.account, OpeningBalance.institution_id, OpeningBalance.points)
        for account, institution_id, points in self._ctx.db.execute(query):
            stated[account][institution_id] = points
        return {"seat": stated["seat"], "overall": stated["seat"] | stated["overall"]}

    @cached_property
    def _frozen_censuses(self) -> dict[int, Census]:
        censuses = {period.id: Census({}, {}) for period in self.periods}
        for period_id, weights, recorded in self._ctx.db.execute(_CENSUSES):
            reasons = {int(key): reason for key, reason in (recorded or {}).items()}
            censuses[period_id] = Census(_weights_in(weights), reasons)
        return censuses

    @cached_property
    def todays_census(self) -> Census:
        counted = (Member.institution_id == Institution.id) & Member.active & Member.eligible
        weight = func.coalesce(func.sum(Member.weight), ZERO)
        rows = self._ctx.db.execute(
            select(Institution.id, weight, Institution.can_travel, Institution.travel_reason)
            .outerjoin(Member, counted)
            .where(Institution.active)
            .group_by(Institution.id)
        ).all()
        recorded = {key: reason for key, _, can_travel, reason in rows if not can_travel}
        return Census({key: weight for key, weight, _, _ in rows}, recorded)

    @cached_property
    def _seat_totals(self) -> dict[int, Total]:
        totals: dict[int, Total] = defaultdict(Total)
        for period_id, mode, points in self._ctx.db.execute(
            select(Block.period_id, Seat.mode, func.sum(Seat.points))
            .join(Seat.block)
            .where(Block.counts, Seat.removed_at.is_(None))
            .group_by(Block.period_id, Seat.mode)
        ):
            totals[period_id].add(mode == "remote", points)
        return totals

    @cached_property
    def _other_totals(self) -> dict[int, Total]:
        """Duties, taken or not, and credit for service, which joins the total so that it displaces nothing."""
        totals: dict[int, Total] = defaultdict(Total)
        for period_id, from_home, points in self._ctx.db.execute(
            select(Period.id, Duty.from_home, func.sum(Duty.points))
            .join(Duty, DUTY_IN_PERIOD)
            .where(Duty.cancelled_at.is_(None))
            .group_by(Period.id, Duty.from_home)
        ):
            totals[period_id].add(from_home, points)
        for period_id, points in self._ctx.db.execute(
            select(Credit.period_id, func.sum(Credit.points))
            .where(Credit.kind == "service", Credit.revoked_at.is_(None))
            .group_by(Credit.period_id)
        ):
            totals[period_id].add(True, points)
        return totals
