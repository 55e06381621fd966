import math
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp.settings import alarms
from flowcomp.signals.meter import Meter
from flowcomp.signals.pulses import Counter
from host_tests.rig import plain_run, settings


def meter(**changes):
    scope = settings(runs=[plain_run(**changes)]).runs[0]
    made = Meter(scope, lambda _: 32)
    made.configure(scope)
    made.count({"pulse1": 0, "pulse1b": 0}, 0.0)
    return made


def rates(made, hertz, cycles, start=0.3):
    for cycle in range(1, cycles + 1):
        made.count({"pulse1": int(start + hertz * cycle / 4)}, 0.25)
        yield made.rate


@given(st.sampled_from([8, 12, 16, 24, 32, 48]), st.data())
def test_a_counter_of_any_width_loses_nothing_across_its_wraps(bits, data):
    steps = data.draw(st.lists(st.integers(0, min(2**bits - 1, 10**9)), min_size=2, max_size=30))
    counter = Counter("p", bits)
    assert [counter.take({"p": count % 2**bits}, 10**4, 0) for count in accumulate(steps)] == [0] + steps[1:]


def test_an_unreadable_counter_raises_an_alarm_and_its_pulses_come_later():
    made = meter()
    assert (made.count({"pulse1": math.nan}, 0.25), made.alarms) == (0, alarms.METER)
    assert (made.count({"pulse1": 600}, 0.25), made.alarms) == (600, 0)
    assert made.frequency.hertz == pytest.approx(1200)


@pytest.mark.parametrize(
    ("hertz", "within"), [(0.31, 0.03), (1.7, 0.03), (5.3, 0.02), (47.1, 0.003), (9001.3, 5e-4)]
)
def test_the_rate_is_steady_at_any_frequency(hertz, within):
    seen = list(rates(meter(), hertz, 400))[200:]
    assert (min(seen), max(seen)) == pytest.approx((3.6 * hertz, 3.6 * hertz), rel=within)


def test_the_rate_follows_a_step_at_once_and_falls_to_zero_when_the_flow_stops():
    made = meter()
    list(rates(made, 1000, 100))
    assert next(rates(made, 2000, 1, start=25000)) == pytest.approx(7200)
    assert next(rates(made, 0, 1, start=25500)) == 0


@pytest.mark.parametrize(("hertz", "factor"), [(20, 0.999), (200, 1.0002), (280, 1.00096), (2000, 1.001)])
def test_a_meter_factor_curve_is_straight_between_its_points_and_level_beyond(hertz, factor):
    made = meter(meter__meter_factor_curve=[[360, 0.999], [720, 1.0002], [1020, 1.00099167], [1100, 1.001]])
    list(rates(made, hertz, 8))
    assert made.meter_factor == pytest.approx(factor, abs=1e-7)


def test_a_k_factor_curve_is_read_at_the_rate_that_it_gives():
    made = meter(meter__k_factor=None, meter__k_factor_curve=[[0, 1000], [1000, 1010]])
    list(rates(made, 200, 8))
    rate = (-1000 + math.sqrt(1000**2 + 4 * 0.01 * 720000)) / 0.02  # (1000 + 0.01 q) q = 720000
    assert (made.rate, made.k_factor) == pytest.approx((rate, 1000 + 0.01 * rate), rel=1e-9)


def test_flow_limits_hold_only_while_it_flows():
    made = meter(meter__low=100, meter__high=1000)
    count, seen = 0, []
    for pulses in (4, 50, 100, 0):
        count += pulses
        made.count({"pulse1": count}, 0.25)
        seen.append(made.alarms)
    assert seen == [alarms.FLOW_LIMIT, 0, alarms.FLOW_LIMIT, 0]


def both(made, counts):
    return sum(made.count({"pulse1": a, "pulse1b": b}, 0.25) for a, b in counts)


def test_two_pick_ups_out_of_phase_agree():
    made = meter(meter__second_input="pulse1b")
    assert both(made, [(100 * i, 100 * i - i % 2) for i in range(1, 200)]) == 19900
    assert not made.alarms


@pytest.mark.parametrize(
    "counts", [lambda i: (0, 100 * i), lambda i: (100 * i, 0), lambda i: (100 * i, 100 * i - i // 2)]
)
def test_a_dead_or_slipping_pick_up_raises_an_alarm_and_the_count_goes_on(counts):
    made = meter(meter__second_input="pulse1b")
    assert both(made, map(counts, range(1, 21))) == 2000
    assert made.alarms == alarms.PULSE_MISMATCH


def test_a_second_pick_up_that_returns_does_not_count_twice():
    made = meter(meter__second_input="pulse1b")
    assert both(made, [(100, 100), (200, math.nan), (300, math.nan), (300, 300), (300, 300)]) == 300


@given(st.lists(st.tuples(st.integers(0, 500), st.booleans(), st.booleans()), max_size=30), st.integers(0, 1))
def test_however_two_counters_come_and_go_each_pulse_counts_once(cycles, lag):
    made, passed, counted = meter(meter__second_input="pulse1b"), 0, 0
    for pulses, first, second in [*cycles, (100, True, True)]:
        passed += pulses
        counted += both(made, [(passed if first else math.nan, max(passed - lag, 0) if second else math.nan)])
        assert counted <= passed and (passed - counted <= lag or not (first or second))
    assert counted == passed


def test_a_first_counter_that_wrapped_unread_loses_and_doubles_nothing():
    scope = settings(runs=[plain_run(meter__second_input="pulse1b")]).runs[0]
    made = Meter(scope, lambda _: 8)
    made.configure(scope)
    counts = [(math.nan if 0 < i < 9 else 100 * i % 256, 100 * i % 256) for i in range(12)]
    assert both(made, counts) == 1100


def counted(counts, **changes):
    """The pulses and alarms of readings a second apart."""
    scope = settings(runs=[plain_run(**changes)]).runs[0]
    made = Meter(scope, lambda _: 32)
    made.configure(scope)
    raws = [dict(zip(("pulse1", "pulse1b"), c if changes else (c, 0), strict=True)) for c in counts]
    seen = [(made.count(raw, 1.0), made.alarms) for raw in raws][1:]
    return [pulses for pulses, _ in seen], [bits == alarms.COUNTER_CLEARED for _, bits in seen]


@pytest.mark.parametrize(
    ("counts", "pulses"),
    [
        ([3000000000, 3000001200, 600, 1800, 3000], [1200, 600, 1200, 1200]),
        ([5000, 6200, 600, 1800, 3000], [1200, 600, 1200, 1200]),
        ([1000, 2200, 3000000000, 3000001200, 3000002400], [1200, 0, 1200, 1200]),
        ([900000, 901200, 450000, 451200, 452400], [1200, 0, 1200, 1200]),
        ([5000000, 5001200, 0, 5003600, 5004800], [1200, 0, 2400, 1200]),
        ([5000, 6200, 2**32 - 1, 8600, 9800], [1200, 0, 2400, 1200]),
    ],
)
def test_a_count_that_is_cleared_preset_or_false_once_is_no_wrap(counts, pulses):
    assert counted(counts) == (pulses, [False, True, False, False])


def test_a_wrap_at_a_rate_that_a_meter_can_have_is_a_wrap():
    assert counted([2**32 - 30000, 2**32 - 10000, 10000]) == ([20000, 20000], [False, False])


@pytest.mark.parametrize("order", [1, -1])
def test_the_other_pick_up_covers_for_a_cleared_counter(order):
    counts = [pair[::order] for pair in [(5000, 0), (6200, 1200), (600, 2400), (1800, 3600)]]
    assert counted(counts, meter__second_input="pulse1b") == ([1200] * 3, [False, True, False])


@pytest.mark.parametrize(
    ("counts", "pulses"),
    [
        ([(0, 0), (0, 3), (100, 103)], [3, 100]),
        ([(0, 0), (0, 1), (0, 2), (100, 102)], [0, 2, 100]),
        ([(0, 0), (3, 0), (103, 100), (103, 200)], [3, 100, 100]),
        ([(math.nan, 0), (math.nan, 3), (50, 3), (150, 103)], [3, 0, 100]),
        ([(math.nan, 0), (50, 1), (150, 101)], [1, 100]),
        ([(0, math.nan), (3, math.nan), (3, 50), (math.nan, 150)], [3, 0, 100]),
    ],
)
def test_a_drip_past_a_dead_or_unopened_pick_up_is_not_lost(counts, pulses):
    assert counted(counts, meter__second_input="pulse1b")[0] == pulses


@pytest.mark.parametrize("order", [1, -1])
def test_a_drip_that_reaches_the_pick_ups_in_turn_counts_once(order):
    counts = [(i // 2, (i + 1) // 2)[::order] for i in range(21)]
    assert sum(counted(counts, meter__second_input="pulse1b")[0]) == 10
