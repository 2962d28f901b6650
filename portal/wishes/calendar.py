"""A period as weeks by shift type, with what one member can wish for on each block."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from functools import cached_property
from zoneinfo import ZoneInfo

from portal.core.clocks import instant
from portal.plan.calendar import Week, calendar_of
from portal.plan.models import Block, Period, Seat
from portal.wishes.demand import LEVELS, Demand
from portal.wishes.models import Choice, Wish
from portal.wishes.prospects import Obstacle, Prospects
from portal.wishes.queries import adjoin

WORKING_DAY = (time(7), time(19))
SATURDAY = 5


@dataclass(frozen=True)
class Option:
    """One kind of free seat on a block."""

    seat: Seat
    wish: Wish | None
    demand: int | None
    obstacle: Obstacle | None

    @cached_property
    def kind(self) -> str:
        return seat_kind(self.seat)


@dataclass(frozen=True)
class Tile:
    block: Block
    options: list[Option]
    in_working_day: bool

    @property
    def ranks(self) -> list[int]:
        return sorted(option.wish.rank for option in self.options if option.wish)

    @property
    def modes(self) -> set[str]:
        return {option.seat.mode for option in self.options}

    @property
    def is_possible(self) -> bool:
        return not all(option.obstacle for option in self.options)


@dataclass(frozen=True)
class Cell:
    tiles: list[Tile]
    whole: list[Option]
    """The first block's options that can be wished for on all of the cell's blocks as one."""


@dataclass(frozen=True)
class Calendar:
    columns: list[tuple[str, str]]
    weeks: list[tuple[Week, list[Cell]]]
    """Each with a cell for each column."""
    tiles: list[Tile]

    @property
    def kinds(self) -> dict[str, str]:
        return {option.kind: option.seat.label for tile in self.tiles for option in tile.options}


def seat_kind(seat: Seat) -> str:
    """A mode and role as one form value."""
    return f"{seat.mode}:{seat.role}"


def tiles_of(
    blocks: Sequence[Block],
    prospects: Prospects,
    wishes: Sequence[Wish],
    demand: Mapping[Choice, Demand],
    zone: ZoneInfo,
) -> list[Tile]:
    wished = {choice: wish for wish in wishes for choice in wish.choices}
    options: dict[int, list[Option]] = defaultdict(list)
    for choice, seats in prospects.free.items():
        level = LEVELS.index(demand[choice]) if choice in demand else None
        obstacle = next(iter(prospects.obstacles([choice])), None)
        options[choice.block_id].append(Option(seats[0], wished.get(choice), level, obstacle))
    return [
        Tile(block, options[block.id], _in_working_day(block, zone))
        for block in blocks
        if not block.cancelled_at
    ]


def lay_out(period: Period, tiles: list[Tile]) -> Calendar:
    tile_of, most = {tile.block: tile for tile in tiles}, period.policy.max_blocks_in_a_wish
    planned = calendar_of(period, tile_of)

    def cell(blocks: list[Block]) -> Cell:
        own = [tile_of[block] for block in blocks]
        return Cell(own, _whole(own, most))

    return Calendar(planned.columns, [(week, list(map(cell, week.cells))) for week in planned.weeks], tiles)


def _whole(tiles: list[Tile], most_blocks: int) -> list[Option]:
    if not 2 <= len(tiles) <= most_blocks or not adjoin([tile.block for tile in tiles]):
        return []
    open_kinds = [{each.kind for each in tile.options if not (each.wish or each.obstacle)} for tile in tiles]
    return [
        each
        for each in tiles[0].options
        if each.seat.mode != "shadow" and all(each.kind in kinds for kinds in open_kinds)
    ]


def _in_working_day(block: Block, zone: ZoneInfo) -> bool:
    for shift in block.shifts:
        day = shift.starts_at.astimezone(zone).date()
        start, end = (instant(day, hour, zone) for hour in WORKING_DAY)
        if day.weekday() >= SATURDAY or shift.starts_at < start or end < shift.ends_at:
            return False
    return True
