"""The 1980 tables, the other liquids and hydrometers, through the whole firmware."""

import pytest

from flowcomp.metering import ticket
from flowcomp.mpms import units
from flowcomp.records import formats
from flowcomp.settings.setting import SettingError
from host_tests.records.test_tickets import NAN, Meter
from host_tests.records.test_waiting import apply, restart, waiting

METRIC = {"site.units": "metric"}
GASOLINE = {"product": "refined", "density_unit": "api", "base_density": 56.5}
LAB = GASOLINE | {
    "edition": "1980",
    "base_density": None,
    "observed_density": 40.5,
    "observed_temperature": 83,
}


@pytest.mark.parametrize(
    ("site", "t", "run", "ctpl"),
    [
        ((), 67.5, GASOLINE | {"edition": "1980"}, 0.9950),
        (METRIC, 30.0, {"product": "refined", "edition": "1980", "base_density": 840.0}, 0.9873),
        (METRIC, 20.0, {"product": "water", "base_density": None}, round(998.2067 / 999.1026, 5)),
        ((), 80.0, {"product": "ethanol", "base_density": 793.0}, 0.98739),
        ((), 100.0, {"product": "biodiesel", "base_density": 883.0}, 0.98169),
        ((), 450.0, {"product": "asphalt", "base_density": 1020.0}, 0.87054),
    ],
)
def test_a_ticket_has_the_liquids_own_factor(site, t, run, ctpl):
    meter = Meter(site, t, **run).flow(1000000)
    assert meter.alarms() == [] and meter.totals()["gsv"] == pytest.approx(1000 * ctpl, abs=0.05)
    issued = meter.issue()
    assert (issued["result"]["ctpl"], issued["result"]["gsv"]) == (ctpl, round(1000 * ctpl, 2))
    assert ticket.calculate(issued)["gsv"] == issued["result"]["gsv"]


@pytest.mark.parametrize(
    ("run", "good", "bad"),
    [
        ({"product": "water", "base_density": None}, 100.0, 105.0),
        ({"product": "asphalt", "base_density": 1020.0}, 499.0, 501.0),
        (GASOLINE | {"edition": "1980"}, 199.0, 201.0),
        (GASOLINE | {"edition": "1980"}, 1.0, -1.0),
    ],
)
def test_past_its_own_range_the_last_good_temperature_stands_in_under_a_fault(run, good, bad):
    meter = Meter((), good, **run).flow(1000000)
    gsv = meter.totals()["gsv"]
    apply(meter, temperature__fixed=bad).flow(1000000)
    assert meter.alarms() == ["outside_standard"]
    assert (meter.totals()["gsv"], meter.totals()["fault_iv"]) == pytest.approx((2 * gsv, 1000))


def test_a_change_of_edition_waits_for_the_next_batch_through_a_restart():
    meter = Meter((), 67.5, **GASOLINE).flow(1000000)
    apply(meter, edition="1980").flow(1000000)
    assert waiting(restart(meter)) == ["edition"]
    assert len(meter.ledger.accounts[0].state()[1]) == 7  # what firmware 0.1.0 can read
    first = meter.flow(1000000).issue()
    apply(meter.flow(1000000), edition="2004")
    second = restart(meter).flow(1000000).issue()
    assert (first["edition_1980"], second["edition_1980"]) == (0, 1)
    assert first["result"]["ctpl"] != second["result"]["ctpl"] == 0.9950


@pytest.mark.parametrize(("hydrometer", "gravity"), [(True, 38.7), (False, 38.6)])
def test_a_labs_reading_in_the_settings(hydrometer, gravity):
    issued = Meter(**LAB, hydrometer=hydrometer).flow(1000).issue()
    assert (issued["result"]["api_gravity"], issued["hydrometer"]) == (gravity, hydrometer)
    assert units.density_to_api(issued["average"]["observed_density"]) == pytest.approx(40.5)


def test_a_revision_corrects_for_glass_only_by_its_own_command():
    meter, reading = Meter(**GASOLINE, edition="1980").flow(1000), units.api_to_density(40.5)
    meter.issue()
    meter.command("revise_by_hydrometer", 1, reading, 83.0, NAN)
    meter.command("revise_ticket", 1, NAN, reading, 83.0, NAN)
    meter.command("revise_ticket", 2, NAN, NAN, NAN, 0.5)
    found = [(t["result"]["api_gravity"], t["hydrometer"]) for t in meter.records(formats.TICKETS)]
    assert found == [(56.5, 0), (38.7, 1), (38.6, 0), (38.7, 1)]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (
            {"product": "water", "base_density": None, "edition": "1980"},
            "edition: .* crude, refined and lube",
        ),
        ({"product": "water"}, "base_density: .* below the limit of 990"),
        (LAB | {"observed_temperature": -5}, "observed_temperature: .* below the limit of 0"),
    ],
)
def test_settings_outside_the_liquid_are_refused(run, message):
    with pytest.raises(SettingError, match=message):
        Meter(**run)
