"""A totalizer beside the pulses, at the default tolerance and lag."""

import struct

import pytest

from flowcomp.signals.totalizer import Comparison

PULSE = 0.01


def alarms(flow, shown=lambda total, t: total, start=0.0, lag=0, counted=lambda t: 1.0, rollover=None):
    """The seconds of an hour in which the alarm is on. `lag` is the total's, or if negative the pulses'."""
    comparison, on = Comparison(0.2, 2.0, 0.0, True, rollover), []
    passed, pulses, whole = [0.0] * 3, 0.0, 0
    for t in range(3600):
        passed.append(passed[-1] + flow(t))
        at = -1 + min(lag, 0)
        pulses += (passed[at] - passed[at - 1]) / PULSE * counted(t)
        comparison.count(int(pulses) - whole, PULSE, 1.0)
        whole = int(pulses)
        total = shown(start + passed[-1 - max(lag, 0)], t)
        comparison.compare(struct.unpack("f", struct.pack("f", total))[0], 0.0)
        on += [t] * comparison.parted
    return on


def steady(t):
    return 10.0


def batches(t):
    return (0.0, 50.0, 0.5, 0.0, 8.0)[t // 37 % 5]


@pytest.mark.parametrize("flow", [steady, batches, lambda t: 0.0, lambda t: 0.003])
@pytest.mark.parametrize("lag", [-1, 0, 2])
@pytest.mark.parametrize("start", [0.0, 3e9])  # there a float32 moves in steps of 256
def test_lag_and_resolution_raise_no_alarm(flow, lag, start):
    assert alarms(flow, start=start, lag=lag) == []


def test_nor_does_an_error_within_the_tolerance_a_rollover_or_a_reset():
    assert alarms(batches, lambda total, t: total * 1.0019) == []
    assert alarms(steady, lambda total, t: total % 700, rollover=700.0) == []
    assert alarms(steady, lambda total, t: total % 7000) == []
    assert alarms(lambda t: 0.0, lambda total, t: total * (t < 100), start=5e5) == []


def test_an_error_is_found_across_rollovers():
    assert alarms(steady, lambda total, t: total * 1.005 % 700, rollover=700.0)


@pytest.mark.parametrize(
    "shown", [lambda total, t: 0.0, lambda total, t: 1e6 - total, lambda total, t: total * 2.2046]
)
def test_a_total_that_stands_runs_back_or_has_another_unit_is_found_in_seconds(shown):
    on = alarms(steady, shown)
    assert on[0] < 15 and on[-1] == 3599


def test_lost_pulses_are_found_in_seconds_and_the_alarm_ends_after_a_good_stretch():
    on = alarms(steady, counted=lambda t: not 100 <= t < 160)
    assert 100 < on[0] < 110 and 1100 < on[-1] < 1300
