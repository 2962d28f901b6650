"""What happens in the demo besides the rounds, so that each page has something to show."""

from contextlib import suppress
from datetime import timedelta

from portal.bookings.models import Booking
from portal.bookings.proposals import propose_seat
from portal.bookings.queries import select_bookings
from portal.census.models import Member
from portal.core.errors import Refusal
from portal.demo.history import History
from portal.duties.operations import generate_rotation
from portal.duties.rotas import add_rota
from portal.duties.schemas import NewRota, Rotation
from portal.holding.queries import free_seats
from portal.plan.models import Block, Period
from portal.pools.operations import NewPool, accept_pool, propose_pool
from portal.swaps.operations import request_swap
from portal.swaps.schemas import NewSwap

ROTAS = (
    NewRota(
        name="Run coordination",
        kind="coordination",
        from_home=False,
        incompatible=True,
        phone="+1 630 555 0190",
    ),
    NewRota(name="Tracker", phone="+1 630 555 0191"),
)


def agree_on_pool(history: History) -> None:
    one, other = (people[0] for people in sorted(history.colleagues.values(), key=len)[:2])
    with history.acting(one) as ctx:
        pool = propose_pool(ctx, NewPool(partner_ids=[other.institution_id]))
    with history.acting(other) as ctx:
        accept_pool(ctx, pool.id)


def staff_rotas(history: History, period: Period) -> None:
    experts = [people[-1].id for people in sorted(history.colleagues.values(), key=len)[-8:]]
    for turn, new in enumerate(ROTAS):
        with history.acting() as ctx:
            rota = add_rota(ctx, new)
        with history.acting() as ctx:
            people = experts[turn :: len(ROTAS)]
            generate_rotation(ctx, rota.id, Rotation(first_day=period.first_day, weeks=12, member_ids=people))


def ask_for_cover(history: History, period: Period) -> None:
    with history.acting() as ctx:
        ahead = (Block.period_id == period.id, Block.starts_at > ctx.now + timedelta(weeks=2))
        booking = ctx.db.scalars(select_bookings().where(*ahead, Booking.status == "booked").limit(1)).one()
    with history.acting(history.members[booking.member_id]) as ctx:
        request_swap(ctx, NewSwap(booking_id=booking.id, note="I have a conference that week."))


def propose_a_seat(history: History, period: Period, member: Member) -> None:
    with history.acting() as ctx:
        seats = free_seats(ctx, period.id)
    for seat in reversed(seats):
        with suppress(Refusal), history.acting() as ctx:
            propose_seat(ctx, seat.id, member.id)
            return
