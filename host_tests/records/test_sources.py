"""A ticket follows where its figures came from, whatever the settings are as it closes."""

import math

import pytest

from flowcomp.metering import ticket
from host_tests.billing import physics
from host_tests.records.test_printed_figures import WATER, from_api
from host_tests.records.test_tickets import NAN, D, Meter, agree, at_60, up


def propane(**run):
    return Meter((), 33.3, 400.0, product="ngl", base_density=508.0, **run)


def gsv(pe):
    line = physics.factors("ngl", 508.0, 33.3, 400.0, pe)
    return round(1000 * line.ctl * line.cpl, 2)


def test_an_equilibrium_pressure_that_is_taken_away_still_holds_for_what_has_passed():
    meter = propane(equilibrium_pressure__fixed=150).flow(1000000).change(equilibrium_pressure__fixed=NAN)
    result = meter.issue()["result"]
    assert (result["equilibrium_pressure"], result["gsv"]) == (150, gsv(150))
    assert meter.flow(1000000).issue()["result"]["gsv"] == gsv(None)


def test_a_batch_with_both_kinds_of_equilibrium_pressure_takes_their_average():
    meter = propane(equilibrium_pressure__fixed=150).flow(1000000).change(equilibrium_pressure__fixed=NAN)
    record = meter.flow(1000000).change(meter__meter_factor=1.001).issue()
    g = 508 / 999.016
    tp15 = math.exp(-6.4747 + 37.083 * g + (12038 - 31296.5 * g) / (33.3 + 443)) - 14.696
    assert record["result"]["equilibrium_pressure"] == round((150 + tp15) / 2)


def test_an_equilibrium_pressure_under_which_nothing_passed_has_no_say():
    meter = propane().flow(500000).change(equilibrium_pressure__fixed=150)
    record = meter.change(equilibrium_pressure__fixed=NAN).flow(500000).issue()
    assert (record["tp15"], record["result"]["gsv"]) == (1, gsv(None))


@pytest.mark.parametrize("t", [75, 77])
def test_an_observed_gravity_is_always_rounded_as_a_gravity(t):
    run = {"density_unit": "api", "base_density": None, "observed_density": 30.6, "observed_temperature": t}
    record = Meter((), 120.0, **run).flow(1000).issue()
    assert (record["density_unit"], record["gravity_places"]) == ("api", 1)
    agree(
        record, {"api_gravity": up(D("141.5") * WATER / at_60("crude", from_api("30.6"), t) - D("131.5"), 1)}
    )


def test_the_average_of_two_gravities_keeps_their_places():
    meter = Meter(density_unit="api", base_density=41.25).flow(1000).change(base_density=41.0).flow(3000)
    agree(meter.issue(), {"api_gravity": D("41.06")})


@pytest.mark.parametrize(
    ("milliamps", "unit"), [(4 + float(from_api("30.6")) / 100, "kg/m3"), (12.5, "kg/m3"), (0.0, "api")]
)
def test_a_densimeters_average_is_in_kg_m3_and_its_fixed_stand_in_as_it_was_given(milliamps, unit):
    meter = Meter(
        density_unit="api",
        base_density=41.0,
        densimeter__input="loop4",
        densimeter__range=[0, 1600],
    )
    meter.board.forced["loop4"] = milliamps
    assert meter.flow(1000).issue()["density_unit"] == unit


def test_pulses_that_come_late_do_not_make_a_draining_densimeter_the_last_good_value():
    meter = Meter(densimeter__input="loop4", densimeter__range=[0, 1600])
    for milliamps, count in [(12.5, 1000), (12.5, NAN), (11.0, 2000)]:
        meter.board.forced.update(loop4=milliamps, pulse1=count)
        meter.run(1, 1)
    meter.issue()
    meter.board.forced["loop4"] = 0.0
    assert meter.flow(1000).issue()["result"]["base_density"] == 850.0


def test_a_few_pulses_without_a_density_have_a_ctpl_of_1():
    meter = Meter(base_density=None, densimeter__input="loop4", densimeter__range=[0, 1600])
    meter.board.forced["loop4"] = 0.0
    record = meter.flow(1).issue()
    record["closing"]["gsv"] += 1  # as when earlier batches have left the two totals different fractions
    assert ticket.calculate(record)["ctpl"] == 1.0
