"""The cut-off takes no pulse that may have passed above it."""

import math

import pytest

from host_tests import rig, virtual


def totals_after(counts):
    """One reading of the counter a second. The cut-off is 20 pulses a second."""
    run = rig.plain_run(meter__low_flow_cutoff=72.0)
    board = virtual.Board()
    board.forced["pulse1"] = 0
    computer = rig.Rig(rig.settings({"site.cycle_ms": 1000}, [run]), board)
    for count in counts:
        board.forced["pulse1"] = count
        computer.run(1)
    return computer.totals()


def test_a_flow_that_starts_after_a_drip_counts_from_its_first_cycle():
    totals = totals_after([0] * 10 + [1] * 10 + [101])
    assert (totals["pulses"], totals["cutoff_pulses"]) == (100, 1)


def test_a_short_delivery_during_a_long_failure_of_the_counter_is_fault_volume():
    totals = totals_after([0] + [math.nan] * 60 + [1000])
    assert (totals["pulses"], totals["cutoff_pulses"], totals["fault_iv"]) == (1000, 0, pytest.approx(1.0))
