from typing import get_args

from starlette.responses import Response

from portal.changes.queries import coming_turns
from portal.charts import histogram
from portal.core.actor import STRANGER
from portal.core.errors import NotSignedIn
from portal.ledger.accounts import Ledger
from portal.ledger.standings import figures, pool_name
from portal.overview.cycle import Stage, position_of, seat_counts, who_is_late
from portal.overview.first_run import first_steps
from portal.overview.home import Home
from portal.overview.report import report_of
from portal.overview.tasks import tasks_of
from portal.plan.models import Period
from portal.plan.queries import all_periods
from portal.rounds.operations import rounds_of
from portal.swaps.naming import name_of
from portal.web.access import Access
from portal.web.site import PageRouter
from portal.web.visit import Visit

router = PageRouter()
NEXT_SHIFTS = 4


@router.get("/", Access.ANYONE)
def home_page(visit: Visit) -> Response:
    if visit.actor is STRANGER:
        if not visit.settings.demo:
            raise NotSignedIn()
        return visit.render("overview/welcome.html")
    if visit.actor.is_coordinator and (steps := first_steps(visit)):
        return visit.render("overview/first_run.html", steps=steps)
    home, own = Home(visit), visit.actor.institution_id or 0
    ledger, opened = home.ledger, home.ledger.opened()
    coming = coming_turns(visit, visit.actor.require_person())
    return visit.render(
        "overview/home.html",
        tasks=tasks_of(visit, home),
        coming=coming[:NEXT_SHIFTS],
        name_of=name_of,
        standing=figures(ledger, "seat", opened, own) if opened else None,
        pool=pool_name(visit, opened[-1], own) if opened else None,
        lines=[(each, ledger.lines()[each.id].get(own)) for each in opened if not each.closed_at],
        periods=[
            (each, position) for each, position in home.positions.items() if each.last_day >= visit.today
        ],
    )


@router.get("/periods", Access.MEMBER)
def periods_page(visit: Visit) -> Response:
    periods = [(each, position_of(visit, each)) for each in reversed(all_periods(visit))]
    return visit.render("overview/periods.html", periods=periods)


@router.get("/periods/{period_id}", Access.MEMBER)
def period_page(visit: Visit, period_id: int) -> Response:
    period = visit.get(Period, period_id)
    position = position_of(visit, period)
    return visit.render(
        "overview/period.html",
        period=period,
        position=position,
        step=get_args(Stage).index(position.stage),
        rounds=rounds_of(visit, period_id),
        counts=seat_counts(visit, period),
        late=who_is_late(visit, period, position),
    )


@router.get("/periods/{period_id}/report", Access.MEMBER)
def report_page(visit: Visit, period_id: int) -> Response:
    period, ledger = visit.get(Period, period_id), Ledger(visit)
    report, opened = report_of(visit, period, ledger), ledger.opened(period)
    balances = [float(each.balance) for each in report.institutions]
    title = "Institutions by their balance after this period"
    return visit.render(
        "overview/report.html",
        period=period,
        report=report,
        fills={
            each.institution_id: figures(ledger, "seat", opened, each.institution_id).fill
            for each in report.institutions
            if period.frozen_at
        },
        chart=histogram(title, balances, x_label="Points still owed", y_label="Institutions")
        if balances
        else None,
    )
