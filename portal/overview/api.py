from datetime import datetime

from pydantic import Field

from portal.core.context import Context
from portal.core.fields import Id, Output
from portal.ledger.accounts import Ledger
from portal.overview.cycle import Stage, position_of, who_is_late
from portal.overview.home import Home
from portal.overview.report import PeriodReport, report_of
from portal.overview.tasks import Task, tasks_of
from portal.plan.models import Period
from portal.web.access import Access
from portal.web.rest import ApiRouter

own_router = ApiRouter("me")
periods_router = ApiRouter("periods", "rounds")


class Tasks(Output):
    items: list[Task]


class LateOut(Output):
    name: str = Field(examples=["Lake University"])
    what: str = Field(examples=["Not confirmed"])


class CycleOut(Output):
    stage: Stage
    summary: str = Field(examples=["Round 1 takes wishes."])
    until: datetime | None = Field(description="When the next thing happens by itself.")
    waits_for_coordinator: bool
    obstacles: list[str] = Field(description="What blocks the next step.")
    late: list[LateOut] = Field(description="Of open offers, only those that the caller may see.")


@own_router.get("/me/tasks", Access.MEMBER)
def list_my_tasks(ctx: Context) -> Tasks:
    """What the home page asks of you."""
    return Tasks(items=tasks_of(ctx, Home(ctx)))


@periods_router.get("/periods/{period_id}/cycle", Access.MEMBER)
def get_period_cycle(ctx: Context, period_id: Id) -> CycleOut:
    """Where the period stands, what blocks the next step, and who is late."""
    period = ctx.get(Period, period_id)
    position = position_of(ctx, period)
    return CycleOut.from_row(position, late=who_is_late(ctx, period, position))


@periods_router.get("/periods/{period_id}/report", Access.MEMBER)
def get_period_report(ctx: Context, period_id: Id) -> PeriodReport:
    return report_of(ctx, ctx.get(Period, period_id), Ledger(ctx))
