"""What describes a batch's liquid and its factor changes together."""

import pytest

from flowcomp.device import operations
from flowcomp.metering.recipe import WAITING
from host_tests import rig
from host_tests.records.test_tickets import D, Meter, agree, factors, worked
from host_tests.virtual import Board


def apply(meter, **changes):
    values = [(1, key.replace("__", "."), value) for key, value in changes.items()]
    operations.perform(meter.computer, "tcp", [(operations.write_settings, (values,))])
    return meter


def restart(meter):
    board = Board(meter.board.store, meter.board.time(), 1)
    board.forced["pulse1"] = 0
    rig.Rig.__init__(meter, meter.site, board)
    return meter


def waiting(meter):
    bits = meter.read(1008, "I")
    return [key for i, key in enumerate(WAITING) if bits >> i & 1]


@pytest.mark.parametrize("together", [True, False])
def test_a_composite_factor_waits_with_its_flag_through_a_restart(together):
    meter, cpl = Meter((), 60.0, 500.0, base_density=800.0).flow(1000000), factors("crude", 800, 60, 500)[1]
    if not together:
        apply(meter, meter__composite=True)
    apply(meter, meter__composite=True, meter__meter_factor=1.003).flow(1000000)
    assert waiting(restart(meter)) == ["meter.composite", "meter.meter_factor"]
    agree(meter.flow(1000000).issue(), worked(3000, 1, cpl, 0, 800))
    assert waiting(meter) == []
    agree(meter.flow(1000000).issue(), worked(1000, "1.003", 1, 0, 800) | {"ccf": D("1.003")})


@pytest.mark.parametrize(
    "change",
    [
        {"sediment_and_water_percent": 1.0},
        {"sediment_and_water__fixed": 1.0},
        {"equilibrium_pressure__fixed": 200.0},
        {"densimeter__override": 930.0},
        {"meter__k_factor": 500.0},
        {"meter__meter_factor_curve": [[0.0, 1.01], [10.0, 1.02]]},
        {"density_unit": "api", "base_density": 20.0},
    ],
)
def test_nothing_of_the_next_product_reaches_the_open_batch(change):
    meter = Meter((), 90.0, 300.0, product="refined").flow(1000000)
    apply(meter, product="crude", **change).flow(1000000)
    assert set(waiting(meter)) == {"product", *(key.replace("__", ".") for key in change)}
    ctl, cpl = factors("refined", 850, 90, 300)
    agree(meter.issue(), worked(2000, 1, ctl * cpl, 0, 850))
    fresh = Meter((), 90.0, 300.0, **change).flow(1000000).issue()
    assert meter.flow(1000000).issue()["result"]["nsv"] == fresh["result"]["nsv"]


def test_taking_the_change_of_product_back_lets_the_rest_act():
    meter = apply(Meter().flow(1000000), product="lube", meter__meter_factor=1.004).flow(1000000)
    agree(apply(meter, product="crude").flow(2000000).issue(), worked(4000, "1.002", 1, 0, 850))


@pytest.mark.parametrize("apart", ["cutoff_pulses", "maintenance_pulses"])
def test_pulses_that_are_not_billed_make_no_change_wait(apart):
    meter = Meter((), 100.0, meter__low_flow_cutoff=100).login()
    meter.command("start_maintenance" if apart == "maintenance_pulses" else "end_maintenance", 1)
    meter.flow(3).command("end_maintenance", 1)
    record = apply(meter, product="refined").flow(1000000).issue()
    agree(record, worked(1000, 1, factors("refined", 850, 100, 0)[0], 0, 850))
    assert (record["product"], record["closing"][apart]) == ("refined", 3)


def test_a_new_kind_of_meter_keeps_the_last_good_density():
    meter = Meter(base_density=None, densimeter__input="loop2", densimeter__range=[0, 1600])
    meter.board.forced["loop2"] = 12.5
    meter.flow(1000).board.forced["loop2"] = 0.0
    apply(meter, meter__composite=True).issue()
    assert meter.flow(1000).issue()["result"]["base_density"] == 850
