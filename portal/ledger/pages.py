from typing import Literal

from starlette.responses import Response

from portal.census.models import Institution
from portal.ledger import charts
from portal.ledger.accounts import Ledger
from portal.ledger.composition import composition
from portal.ledger.models import Account
from portal.ledger.named_entries import KIND_NAMES, named_entries
from portal.ledger.quota_sheet import quota_sheet
from portal.ledger.standings import opened_period, standings
from portal.ledger.statements import statement
from portal.plan.models import Period
from portal.web.access import Access
from portal.web.site import PageRouter
from portal.web.visit import Visit

router = PageRouter()
MOST_BARS = 60
"""A chart of more institutions shows those at its two ends, until everyone is asked for."""


@router.get("/periods/{period_id}/quotas", Access.MEMBER)
def quotas_page(visit: Visit, period_id: int, q: str = "") -> Response:
    period = visit.get(Period, period_id)
    sheet = quota_sheet(visit, period)
    by_id = {each.institution_id: each for each in sheet.institutions}
    alone = [each for each in sheet.institutions if each.pool_id is None]
    own = by_id.get(visit.actor.institution_id or 0)
    return visit.render(
        "ledger/quotas.html",
        period=period,
        sheet=sheet,
        units=[*alone, *sheet.pools],
        by_id=by_id,
        own=own,
        own_pool=next((pool for pool in sheet.pools if own and pool.pool_id == own.pool_id), None),
        q=q.strip(),
    )


@router.get("/standings", Access.MEMBER)
def standings_page(
    visit: Visit, period_id: int | None = None, q: str = "", sort: Literal["name", "balance", "fill"] = "name"
) -> Response:
    ledger = Ledger(visit)
    table = standings(visit, opened_period(visit, period_id), ledger)
    units = [unit for unit in table.units() if q.strip().casefold() in unit.name.casefold()]
    if sort == "balance":
        units.sort(key=lambda unit: -unit.seat.balance)
    elif sort == "fill":
        units.sort(key=lambda unit: (unit.seat.fill is None, unit.seat.fill))
    return visit.render(
        "ledger/standings.html",
        **_through(visit, ledger, table.period_id),
        table=table,
        units=units,
        by_id={each.institution_id: each for each in table.institutions},
        own=table.of(visit.actor.institution_id),
        own_pool=table.pool_of(visit.actor.institution_id),
        q=q.strip(),
        sort=sort,
    )


@router.get("/standings/charts", Access.MEMBER)
def charts_page(
    visit: Visit, period_id: int | None = None, account: Account = "seat", everyone: bool = False
) -> Response:
    ledger, through, own_id = Ledger(visit), opened_period(visit, period_id), visit.actor.institution_id
    table, periods = standings(visit, through, ledger), ledger.opened(through)
    most = None if everyone else MOST_BARS
    return visit.render(
        "ledger/charts.html",
        **_through(visit, ledger, table.period_id),
        account=account,
        over_time=charts.fill_over_time(ledger, table, periods, account, own_id)
        if len(periods) > 1
        else None,
        bars=charts.fill_bars(table, account, own_id, most) if periods else (),
        shown=most if most and len(table.units()) > most else None,
    )


@router.get("/standings/composition", Access.MEMBER)
def composition_page(
    visit: Visit, period_id: int | None = None, kind: str = "", everyone: bool = False
) -> Response:
    ledger, through = Ledger(visit), opened_period(visit, period_id)
    mix = composition(visit, through, ledger) if visit.policy.composition_shares else None
    held_kinds = [each for each, blocks in mix.blocks.items() if blocks] if mix else []
    chart, most = None, None if everyone else MOST_BARS
    if mix and held_kinds:
        kind = kind if kind in held_kinds else held_kinds[0]
        chart = charts.composition_bars(mix, kind, visit.actor.institution_id, most)
    return visit.render(
        "ledger/composition.html",
        **_through(visit, ledger, mix.period_id if mix else None),
        mix=mix,
        held_kinds=held_kinds,
        kind=kind,
        chart=chart,
        shown=most if most and mix and len(mix.institutions) > most else None,
    )


@router.get("/standings/{institution_id}", Access.MEMBER)
def statement_page(visit: Visit, institution_id: int, period_id: int | None = None) -> Response:
    institution = visit.get(Institution, institution_id)
    if institution.merged_into_id:
        return visit.redirect(f"/standings/{institution.merged_into_id}")
    found = statement(visit, institution)
    if period_id is not None:
        chosen = [line for line in found.periods if line.period_id == visit.get(Period, period_id).id]
    else:
        chosen = [line for line in found.periods if line.frozen][-1:] or found.periods[:1]
    return visit.render(
        "ledger/statement.html",
        statement=found,
        line=chosen[0] if chosen else None,
        entries=named_entries(visit, [line.period_id for line in chosen], institution.id),
        kind_names=KIND_NAMES,
        chart=charts.points_over_time(found) if sum(line.frozen for line in found.periods) > 1 else None,
    )


def _through(visit: Visit, ledger: Ledger, period_id: int | None) -> dict[str, object]:
    """What the three views of the standings share."""
    return {
        "periods": {period.id: period.name for period in reversed(ledger.opened())},
        "through": visit.get(Period, period_id) if period_id else None,
        "shows_composition": visit.policy.composition_shares,
    }
