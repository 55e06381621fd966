"""What a ticket bills when a sensor fails. Expected values are the decimal 11.1 of test_tickets."""

import math

import pytest
from CoolProp.CoolProp import PropsSI

from flowcomp.settings import alarms
from flowcomp_tools.records import comparing
from host_tests.records.test_tickets import NAN, D, Meter, agree, factors, up, worked

RTD = {"t": None, "temperature__input": "rtd1"}
TUBE = {"densimeter__input": "loop2", "densimeter__range": [0, 1600], "base_density": None}
# MPMS 11.2.4, table 24E, as the standard's own examples print it.
RD_600_AT_110F = D("0.948465346003")


def ohms(fahrenheit):
    t = (fahrenheit - 32) / 1.8
    return 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t * t)


def reading(meter, pulses=0, **raw):
    meter.board.forced |= raw
    return meter.flow(pulses)


def passed(record, name):
    return (record["closing"][name] - record["opening"][name]) / (1 if "pulses" in name else 1e6)


def names(record):
    return alarms.names(alarms.RUN, record["alarms"])


def crude(iv, t, p, density=850):
    return worked(iv, 1, math.prod(factors("crude", density, t, p)), 0, density)


@pytest.mark.parametrize("wild", [650, -100])
def test_a_temperature_outside_the_standard_reaches_neither_the_factors_nor_the_averages(wild):
    meter = reading(Meter(p=100.0, **RTD), 899000, rtd1=ohms(75))
    record = reading(meter, 100000, rtd1=ohms(wild)).issue()
    agree(record, crude(999, 75, 100) | {"temperature": 75})
    assert (passed(record, "fault_iv"), names(record)) == (100, ["outside_standard"])


def test_a_reading_outside_the_standard_never_becomes_the_last_good_value():
    meter = reading(reading(Meter(p=100.0, **RTD), rtd1=ohms(75)), rtd1=ohms(650))
    agree(reading(meter, 400000, rtd1=1e5).issue(), crude(400, 75, 100))


@pytest.mark.parametrize("metric", [False, True])
@pytest.mark.parametrize(("doubtful", "limits"), [(20.8, {}), (3.7, {}), (18.0, {"temperature__high": 150})])
def test_a_doubtful_reading_is_used_but_not_held(metric, doubtful, limits):
    site = {"site": {"units": "metric" if metric else "usc"}}
    span = [0, 100 if metric else 200]
    limits = {key: 80 if metric else value for key, value in limits.items()}
    meter = Meter(site, None, temperature__input="loop1", temperature__range=span, **limits)
    used = reading(reading(meter, loop1=10.0), 1000, loop1=doubtful).issue()
    assert used["result"]["temperature"] == pytest.approx((doubtful - 4) / 16 * span[1], abs=0.051)
    assert (passed(used, "fault_iv"), "temperature_limit" in names(used)) == (0, True)
    held = reading(meter, 1000000, loop1=22.0).issue()
    ctl = factors("crude", 850, D(6 * span[1]) / 16, 0, "15C" if metric else "60F", metric)[0]
    agree(held, worked(1000, 1, ctl, 0, 850, metric))


@pytest.mark.parametrize(
    ("table", "span", "average", "good"),
    [
        ("pressure", [0, 800], "pressure", 300),
        ("sediment_and_water", [0, 8], "sediment_and_water_percent", 3),
        ("equilibrium_pressure", [0, 80], "equilibrium_pressure", 30),
    ],
)
def test_no_channel_holds_a_saturated_reading_even_across_a_change_of_settings(table, span, average, good):
    keys = {"p": None if table == "pressure" else 500.0, table + "__input": "loop1", table + "__range": span}
    meter = reading(reading(Meter(**keys), loop1=10.0), loop1=20.8).change(meter__meter_factor=1.001)
    assert reading(meter, 1000, loop1=22.0).issue()["average"][average] == good


@pytest.mark.parametrize("equilibrium", [{}, {"equilibrium_pressure__fixed": 20}])
def test_a_pressure_outside_the_standard_leaves_ctl_live(equilibrium):
    meter = Meter(p=None, pressure__input="loop1", pressure__range=[0, 3200], **RTD, **equilibrium)
    reading(meter, rtd1=ohms(70), loop1=5.0)
    record = reading(meter, 1000000, rtd1=ohms(100), loop1=16.0).issue()
    agree(record, crude(1000, 100, 200 - 20 * len(equilibrium)) | {"pressure": 200})
    assert passed(record, "fault_iv") == 1000 and not comparing.notes(record)


def tube(density):
    return {"loop2": 4 + density / 100}


@pytest.mark.parametrize("limit", [{"densimeter__low": 800}, {}])
def test_a_densimeter_that_drains_at_no_flow_leaves_the_last_flowing_density(limit):
    meter = reading(
        Meter((), 100.0, **TUBE, **limit), 1000, **tube(850 * float(factors("crude", 850, 100, 0)[0]))
    )
    meter.issue()
    for density in (834, 800, 700, 620, 400, 1):
        reading(meter, **tube(density))
    record = meter.flow(1000000).issue()
    agree(record, crude(1000, 100, 0) | {"base_density": 850})
    assert math.isnan(record["average"]["observed_density"])


def test_a_base_density_made_from_a_doubtful_temperature_is_not_held():
    meter = Meter(t=None, temperature__input="loop1", temperature__range=[0, 160], **TUBE)
    reading(meter, 1000, loop1=10.0, **tube(850))
    reading(meter, 1000, loop1=20.8).issue()
    assert reading(meter, 1000, loop1=10.0, loop2=0.0).issue()["result"]["base_density"] == 850


def test_an_observed_density_outside_the_standard_stays_out_of_the_averages():
    meter = reading(Meter(**TUBE), 1000000, **tube(850))
    record = reading(meter, 1000000, **tube(400)).issue()
    assert record["average"]["observed_density"] == 850 and passed(record, "fault_iv") == 1000


def test_an_override_outside_the_standard_gives_way_to_the_fixed_density():
    record = Meter((), 100.0, densimeter__override=400).flow(1000000).issue()
    agree(record, crude(1000, 100, 0))
    assert names(record) == ["override", "outside_standard"]


def test_the_second_pick_up_is_billed_while_the_first_cannot_be_read():
    meter = Meter(meter__second_input="pulse1b")
    meter.board.forced["pulse1b"] = 0
    meter.computer.runs[0].meter.comparator.second.take({"pulse1b": 0}, 0, 0)
    for barrel in range(1, 13):
        meter.board.forced |= {"pulse1": NAN if 1 < barrel <= 10 else 1000 * barrel, "pulse1b": 1000 * barrel}
        assert meter.run(1, 1).totals()["iv"] == barrel
    assert passed(meter.issue(), "fault_iv") == 9


def test_pulses_that_a_counter_brings_on_its_return_are_fault_volume():
    meter = reading(Meter().flow(1000), pulse1=NAN)
    meter.issue()
    record = reading(meter, pulse1=8000).flow(1000).issue()
    assert (record["result"]["iv"], passed(record, "fault_iv"), names(record)) == (8, 7, ["meter_failed"])


def ngl(density, t, p, site=(), **more):
    return Meter(site, t, p, product="ngl", base_density=density, **more)


@pytest.mark.parametrize(
    ("t", "p", "fluid"),
    [(141.0, 300.0, "n-Butane"), (190.0, 400.0, "n-Butane"), (70.0, 1000.0, "Ethane")],
)
@pytest.mark.parametrize("metric", [False, True])
def test_ngl_keeps_its_ctl_where_cpl_ends(t, p, fluid, metric):
    saturated = [PropsSI("D", "T", (x + 459.67) / 1.8, "Q", 0, fluid) for x in (t, 60)]
    state = ((t - 32) / 1.8, p * 6.894757) if metric else (t, p)
    units = {"units": "metric", "base_temperature": "60F"} if metric else {}
    record = ngl(saturated[1], *state, **units).flow(1000000).issue()
    assert record["result"]["gsv"] == pytest.approx(1000 * saturated[0] / saturated[1], abs=1.5)
    assert record["result"]["gsv"] == pytest.approx(passed(record, "gsv"), abs=0.1)
    assert record["result"]["cpl"] == 1
    assert (passed(record, "fault_iv"), names(record)) == (1000, ["outside_standard"])


def test_cpl_is_held_from_where_it_ended_on_the_ticket_and_its_revision():
    meter = ngl(584.0, 139.0, 300.0).flow(1000000)
    inside = meter.issue()["result"]
    record = meter.change(temperature__fixed=141.0).flow(1000000).issue()
    assert (inside["gsv"], record["result"]["cpl"]) == (916.04, pytest.approx(inside["cpl"], abs=6e-6))
    assert record["result"]["gsv"] == pytest.approx(passed(record, "gsv"), abs=0.005)
    revised = meter.issue("revise_ticket", 2, 570.0, NAN, NAN, NAN)["result"]
    assert revised["cpl"] == record["result"]["cpl"]
    assert revised["ctl"] == ngl(570.0, 141.0, 300.0).flow(1000).issue()["result"]["ctl"] < 0.905


def test_a_densimeter_too_hot_for_cpl_still_gives_a_density():
    line = ngl(584.0, 141.0, 300.0).flow(1000).computer.runs[0].factors.line_density
    record = reading(Meter((), 141.0, 300.0, product="ngl", **TUBE), 1000000, **tube(line)).issue()
    assert (record["result"]["base_density"], passed(record, "fault_iv")) == (584, 1000)


def test_the_cpl_of_a_draining_densimeter_is_not_held():
    """At the meter's own conditions, the mass is the densimeter's reading times the volume."""
    cool, hot = (
        ngl(584.0, t, 1400.0).flow(1000).computer.runs[0].factors.line_density for t in (139.0, 141.0)
    )
    meter = reading(Meter((), 139.0, 1400.0, product="ngl", **TUBE), 1000, **tube(cool))
    meter.issue()
    for density in (500, 440, 1):
        reading(meter, **tube(density))
    record = reading(meter.change(temperature__fixed=141.0), 1000000, **tube(hot)).issue()
    assert record["result"]["mass"] == pytest.approx(1000 * 0.158987294928 * hot / 0.45359237, rel=2e-4)


def test_a_supercritical_temperature_is_rejected():
    meter = reading(ngl(357.0, None, 1200.0, temperature__input="rtd1"), rtd1=ohms(50))
    record = reading(reading(meter, 1000, rtd1=ohms(120)), 1000, rtd1=1e5).issue()
    assert record["result"]["temperature"] == 50 and "supercritical" in names(record)


def test_ngl_below_its_vapour_pressure_is_fault_volume_with_ctl_alone():
    meter = ngl(0.6, 110.0, 10.0, density_unit="rd").flow(2000000)
    record = meter.issue()
    agree(record, worked(2000, 1, RD_600_AT_110F, 0, "599.4096"))
    assert passed(record, "fault_iv") == 2000 and "below_vapor_pressure" in names(record)
    record = meter.flow(1000000).change(pressure__fixed=1000.0).flow(1000000).issue()
    above = record["result"]["pressure"] - record["result"]["equilibrium_pressure"]
    assert above == pytest.approx((1000 - meter.computer.runs[0].factors.vapor_pressure) / 2, abs=0.01)


def test_a_new_product_does_not_inherit_the_density_of_the_last():
    meter = reading(Meter((), 100.0, **TUBE), 1000, **tube(915))
    reading(meter, 1000, loop2=0.0).issue()
    meter.set("product", "H", 1)
    record = meter.flow(1000000).issue()
    assert "no_density" in names(record) and math.isnan(record["result"]["base_density"])
    assert (record["result"]["gsv"], passed(record, "gsv"), passed(record, "mass")) == (1000, 1000, 0)
    revised = meter.issue("revise_ticket", 2, 850.0, NAN, NAN, NAN)
    assert D(repr(revised["result"]["ctpl"])) == up(factors("refined", 850, 100, 0)[0], 5)
