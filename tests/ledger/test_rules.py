from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from portal.core.fields import QUANTUM
from portal.ledger.rules import ZERO, fill, floor_points, may_take, shares, split

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
amounts = st.integers(0, 10**7).map(lambda quanta: quanta * QUANTUM)
censuses = st.dictionaries(
    st.integers(1, 30), st.one_of(st.integers(0, 9).map(Decimal), amounts), min_size=1
).filter(lambda weights: any(weights.values()))


@seeded
@given(amounts, censuses)
def test_parts_sum_exactly_and_are_each_within_one_quantum_in_any_order(total, weights):
    parts = split(total, weights)
    assert sum(parts.values()) == total
    for key, weight in weights.items():
        exact = Fraction(total) * Fraction(weight) / Fraction(sum(weights.values()))
        assert abs(Fraction(parts[key]) - exact) < Fraction(QUANTUM)
    assert split(total, dict(reversed(weights.items()))) == parts


@seeded
@given(amounts, amounts, censuses, st.sets(st.integers(1, 30)))
def test_reachable_pools_move_only_work_on_site_and_keep_the_sum(home, on_site, weights, recorded):
    recorded = recorded - {max(weights, key=weights.get)}
    found = shares(home, on_site, weights, recorded)
    assert sum(share.points for share in found.values()) == home + on_site
    assert sum(share.added for share in found.values()) == 0
    for key, share in found.items():
        if key in recorded:
            assert share.points == split(home, weights)[key]
        else:
            assert share.added > -3 * QUANTUM


@seeded
@given(st.lists(st.tuples(amounts, st.sampled_from(["3.2", "4", "4.8"]).map(Decimal)), max_size=8))
def test_nobody_is_ever_more_than_half_a_block_from_even_when_seats_are_there(periods):
    balance = ZERO
    for share, block in periods:
        quota, held = balance + share, ZERO
        while may_take(held, block, quota):
            held += block
        balance = quota - held
        assert Decimal("-2.4") <= balance < block / 2


def test_the_remainder_goes_to_the_largest_fraction_and_then_to_the_lowest_key():
    assert split(Decimal(1), dict.fromkeys([3, 1, 2], Decimal(1))) == {
        1: Decimal("0.3334"),
        2: Decimal("0.3333"),
        3: Decimal("0.3333"),
    }
    assert split(Decimal(1), {1: Decimal(1), 2: Decimal(2)})[2] == Decimal("0.6667")


def test_a_floor_is_never_negative_and_a_fill_needs_something_owed():
    assert floor_points(Decimal("0.5"), Decimal(4), Decimal(-3)) == 0
    assert floor_points(ZERO, Decimal(4), Decimal(3)) == 0
    assert [fill(Decimal(1), Decimal(owed)) for owed in (4, 0, -1)] == [0.25, None, None]
