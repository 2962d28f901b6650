"""The ledger's charts."""

from collections.abc import Sequence
from itertools import accumulate

from portal.charts import Bar, Chart, Reference, Series, bar_chart, line_chart
from portal.ledger.accounts import Ledger
from portal.ledger.composition import Composition
from portal.ledger.models import Account
from portal.ledger.rules import ZERO, fill
from portal.ledger.sheets import Sheet
from portal.ledger.standings import Figures, PoolStanding, Standing, Standings
from portal.ledger.statements import Statement
from portal.plan.models import Period
from portal.web.formatting import percent, points


def fill_over_time(
    ledger: Ledger, table: Standings, periods: Sequence[Period], account: Account, own_id: int | None
) -> Chart:
    """A line for each of 150 institutions could not be read, so the two extremes stand for the rest."""
    sheets = [ledger.sheets(account)[period.id] for period in periods]
    fills = [_fills(sheets, _ids(unit)) for unit in table.units()]
    known = [[each[index] or 0 for each in fills if each[index] is not None] for index in range(len(periods))]
    everyone = [each.institution_id for each in table.institutions]
    series = [
        Series("The collaboration", _fills(sheets, everyone)),
        Series("Highest", [max(values, default=None) for values in known]),
        Series("Lowest", [min(values, default=None) for values in known]),
    ]
    if own := table.pool_of(own_id) or table.of(own_id):
        own_fills = _fills(sheets, _ids(own))
        if any(each is not None for each in own_fills):
            series.insert(
                0, Series("Your pool" if isinstance(own, PoolStanding) else "Your institution", own_fills)
            )
    return line_chart(
        "Cumulative fill, period by period",
        [period.name for period in periods],
        series,
        references=[Reference("All that is owed", 1)],
        x_label="Period",
        formatter=percent,
    )


def fill_bars(
    table: Standings, account: Account, own_id: int | None, most: int | None
) -> tuple[Chart, Chart]:
    """In percent and in points, both with the least filled first."""
    rows: list[tuple[str, Figures, bool]] = [
        (unit.name, getattr(unit, account), own_id in _ids(unit)) for unit in table.units()
    ]
    rows = sorted(
        (row for row in rows if row[1].owed or row[1].held),
        key=lambda row: (row[1].fill is None, row[1].fill),
    )
    in_percent = [Bar(name, figures.fill, 1, own) for name, figures, own in rows]
    in_points = [Bar(name, figures.held, figures.owed, own) for name, figures, own in rows]
    return (
        bar_chart(
            "In percent",
            _the_ends(in_percent, most),
            name_label="Institution",
            value_label="Fill",
            marker_label="Owed",
            formatter=percent,
        ),
        bar_chart(
            "In points",
            _the_ends(in_points, most),
            name_label="Institution",
            value_label="Held",
            marker_label="Owed",
            formatter=points,
        ),
    )


def points_over_time(statement: Statement) -> Chart:
    periods = [period for period in statement.periods if period.frozen]
    held = list(accumulate(period.seat.held for period in periods))
    owed = [so_far + period.seat.balance for so_far, period in zip(held, periods, strict=True)]
    return line_chart(
        "Seat points so far",
        [period.name for period in periods],
        [Series("Held", held), Series("Owed", owed)],
        x_label="Period",
        formatter=points,
    )


def composition_bars(mix: Composition, kind: str, own_id: int | None, most: int | None) -> Chart:
    """Those furthest above their share first."""
    ordered = sorted(
        mix.institutions, key=lambda each: (each.quota_share or 0) - (each.kinds[kind].share or 0)
    )
    bars = [
        Bar(each.name, each.kinds[kind].share, each.quota_share, each.institution_id == own_id)
        for each in ordered
    ]
    return bar_chart(
        f"Share of the {kind} blocks",
        _the_ends(bars, most),
        name_label="Institution",
        value_label=f"Share of {kind} blocks",
        marker_label="Share of the quota",
        formatter=lambda value: percent(value, 1),
    )


def _ids(unit: Standing | PoolStanding) -> list[int]:
    return unit.institution_ids if isinstance(unit, PoolStanding) else [unit.institution_id]


def _fills(sheets: Sequence[Sheet], ids: list[int]) -> list[float | None]:
    fills = []
    for sheet in sheets:
        held = balance = ZERO
        for key in ids:
            held, balance = held + sheet.held_so_far.get(key, ZERO), balance + sheet.balances.get(key, ZERO)
        fills.append(fill(held, held + balance))
    return fills


def _the_ends(bars: list[Bar], most: int | None) -> list[Bar]:
    """Of a long row of bars, those at its two ends, and the viewer's own."""
    if most is None or len(bars) <= most:
        return bars
    middle = range(most // 2, len(bars) - most // 2)
    return [bar for place, bar in enumerate(bars) if place not in middle or bar.highlight]
