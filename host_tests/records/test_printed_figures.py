"""A ticket is what its printed figures give, and says when that is not what its cycles summed."""

import math

import pytest

from flowcomp.metering import ticket
from flowcomp_tools.records import comparing, printing, views
from host_tests.records.test_tickets import NAN, D, Meter, agree, at_60, factors, oil, up, worked

WATER = D("999.016")


def from_api(api):
    return D("141.5") / (D(api) + D("131.5")) * WATER


def shown(record):
    return views.tickets({1: record | {"hash": b"", "original": 0}})[0]


@pytest.mark.parametrize(
    ("unit", "given", "rho60"),
    [
        ("api", "41.0", from_api("41.0")),
        ("api", "41.25", from_api("41.25")),
        ("rd", "0.8203", D("0.8203") * WATER),
        ("rd", "0.82035", D("0.82035") * WATER),
    ],
)
@pytest.mark.parametrize("base", ["60F", "20C"])
@pytest.mark.parametrize("by_lab", [False, True])
def test_a_gravity_is_not_rounded_again_as_a_density(unit, given, rho60, base, by_lab):
    ctl, cpl = oil("crude", rho60, D("95.5"), 100)
    to_base = oil("crude", rho60, 68, 0)[0] if base == "20C" else 1
    run = {} if by_lab else {"density_unit": unit, "base_density": float(given)}
    meter = Meter({"places": {"ctpl": 7}}, 95.5, 100.0, base_temperature=base, **run).flow(1000000)
    record = meter.issue()
    if by_lab:
        record = meter.issue("revise_ticket", 1, float(rho60 * to_base), NAN, NAN, NAN)
    agree(record, worked(1000, 1, ctl * cpl / to_base, 0, rho60 * to_base, ctpl=7))
    assert printing.results(shown(record))["api_gravity" if unit == "api" else "relative_density"] == given


def test_41_api_at_95_5_f_and_100_psig():
    record = Meter((), 95.5, 100.0, density_unit="api", base_density=41.0).flow(1000).issue()
    assert (record["result"]["ctpl"], record["result"]["base_density"]) == (0.98248, 819.5)


@pytest.mark.parametrize("by_lab", [False, True])
def test_an_observed_gravity_gives_the_printed_gravity_at_60(by_lab):
    run = {"density_unit": "api", "base_density": None, "observed_density": 41.3, "observed_temperature": 77}
    meter = Meter((), 120.0, **{} if by_lab else run).flow(1000000)
    record = meter.issue()
    if by_lab:
        record = meter.issue("revise_ticket", 1, NAN, float(from_api("41.3")), 77.0, NAN)
    api = up(D("141.5") * WATER / at_60("crude", from_api("41.3"), 77) - D("131.5"), 1)
    agree(record, worked(1000, 1, factors("crude", from_api(api), 120, 0)[0], 0, from_api(api)))
    agree(record, {"api_gravity": api})


def tp15(density, t):
    """Its band from 0.450 to 0.490, in psig."""
    g = density / 999.016
    return math.exp(7.9907 + 7.562 * g + (1895.5 - 10596.9 * g) / (t + 443)) - 14.696


@pytest.mark.parametrize("metric", [False, True])
def test_a_revised_ngl_ticket_takes_the_vapour_pressure_of_its_new_density(metric):
    site = {"site": {"units": "metric" if metric else "usc"}, "places": {"temperature": 4, "pressure": 2}}
    state = (290 / 9, 600 * 6.894757) if metric else (90.0, 600.0)
    meter = Meter(site if metric else (), *state, product="ngl", base_density=507.0, base_temperature="60F")
    meter.flow(1000000).issue()
    result = meter.issue("revise_ticket", 1, 480.0, NAN, NAN, NAN)["result"]
    assert result["ctpl"] == 0.96087
    assert result["equilibrium_pressure"] / (6.894757 if metric else 1) == pytest.approx(
        tp15(480, 90), abs=0.006
    )


def test_a_measured_vapour_pressure_outlives_a_revision_and_a_change_of_settings():
    meter = Meter((), 90.0, 600.0, product="ngl", base_density=507.0, equilibrium_pressure__fixed=150)
    meter.flow(1000000).issue()
    meter.change(equilibrium_pressure__fixed=NAN)
    assert meter.issue("revise_ticket", 1, 480.0, NAN, NAN, NAN)["result"]["equilibrium_pressure"] == 150


def swinging(**run):
    """Half at 40 °F and half at 130, where CTL is far from straight."""
    meter = Meter((), 40.0, 900.0, product="ngl", base_density=507.0, **run).flow(1000000)
    return meter.change(temperature__fixed=130.0).flow(1000000).issue()


def test_a_ticket_says_when_it_is_further_from_its_cycles_than_its_tolerance():
    record = swinging()
    assert 0.002 < record["result"]["gsv"] / record["closing"]["gsv"] * 1e6 - 1 < 0.01
    assert [note.split()[1] for note in comparing.notes(record)] == ["GSV", "mass"]
    assert "Note          Its GSV of " in printing.text(shown(record))
    assert comparing.notes(swinging(ticket__tolerance_percent=1)) == []


@pytest.mark.parametrize("pulses", [0, 1, 4, 5, 14, 1234567])
def test_rounding_alone_makes_no_note(pulses):
    site = {"places": {"ctpl": 4, "ccf": 4, "temperature": 0, "density": 0}}
    run = {"meter__meter_factor": 1.00126, "base_density": 850.49, "ticket__tolerance_percent": 0}
    assert comparing.notes(Meter(site, 95.49, 100.4, **run).flow(pulses).issue()) == []


def test_a_ticket_without_the_fields_of_format_2_is_calculated_as_format_1_was():
    record = Meter((), 95.5, 100.0, density_unit="api", base_density=41.0).flow(1000).issue()
    for key in ("density_unit", "gravity_places", "tp15", "held_cpl"):
        del record[key]
    assert ticket.calculate(record)["ctpl"] == 0.98249
