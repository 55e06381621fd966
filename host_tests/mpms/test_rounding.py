import math
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp.mpms.errors import OutOfRange
from flowcomp.mpms.rounding import fixed, half_away, half_even

increments = st.tuples(st.integers(-2, 10), st.sampled_from([1, 2, 5]))
counts = st.integers(-(10**11), 10**11)


def by_decimal(x, places, step, rule):
    increment = Decimal(step).scaleb(-places)
    return float((x / increment).quantize(1, rule) * increment)


@given(counts, st.sampled_from(["0.5", "0.49", "0.51", "0", "0.99"]), increments)
def test_ties_and_their_neighbours_round_as_decimals_do(count, fraction, increment):
    places, step = increment
    x = ((count + Decimal(fraction)) * step).scaleb(-places)
    assert half_even(float(x), places, step) == by_decimal(x, places, step, ROUND_HALF_EVEN)
    assert half_away(float(x), places, step) == by_decimal(x, places, step, ROUND_HALF_UP)


@given(counts, st.integers(0, 10))
def test_fixed_prints_what_decimal_prints(count, places):
    x = Decimal(count).scaleb(-places - 1)
    assert fixed(float(x), places) == f"{x.quantize(Decimal(1).scaleb(-places), ROUND_HALF_EVEN) + 0:f}"


def test_a_value_just_off_a_tie_is_not_a_tie():
    assert half_even(0.9999850000001, 5) == 0.99999
    assert half_away(0.9999849999999, 5) == 0.99998


def test_a_huge_total_keeps_its_last_place():
    assert fixed(1e12 + 0.001, 3) == "1000000000000.001"


def test_there_is_no_negative_zero():
    assert fixed(-0.004, 2) == "0.00"
    assert math.copysign(1, half_even(-0.004, 2)) == 1


@pytest.mark.parametrize("x", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("function", [half_even, half_away, fixed])
def test_nan_and_infinity_are_refused(function, x):
    with pytest.raises(OutOfRange):
        function(x, 2)


def test_values_up_to_1e200_are_rounded_and_larger_ones_refused():
    assert half_even(-1e200, 0) == -1e200 and half_away(2.0**130, 0) == 2.0**130
    with pytest.raises(OutOfRange, match="above the limit of 1e.200"):
        half_even(1.1e200, 0)


TIES = """
from flowcomp.mpms.rounding import fixed, half_away, half_even
wrong = 0
for n in range(99000, 101000):
    tie = float("%d5e-6" % n)
    even = n + n % 2
    wrong += half_even(tie, 5) != even / 1e5 or half_away(-tie, 5) != -(n + 1) / 1e5
    wrong += fixed(tie, 5) != "%d.%05d" % divmod(even, 100000)
print(wrong, fixed(0.35, 1), fixed(half_away(84.975, 2, 5), 2), fixed(1250.0, -2))
"""


def test_ties_are_right_on_micropython(micropython):
    assert micropython(TIES).split() == ["0", "0.4", "85.00", "1200"]


@pytest.mark.target
def test_ties_are_right_on_the_cortex_m7():
    from flowcomp_tools.simulation import emulator

    assert emulator.run_script(TIES).split() == ["0", "0.4", "85.00", "1200"]
