"""One run, from raw readings to totals. Corrections are checked against the step-by-step baseline."""

import math

import pytest

from bench.target import baseline
from flowcomp.metering import live
from flowcomp.metering.recipe import recipe
from flowcomp.metering.run import Run
from flowcomp.metering.totals import TOTALS, Totals
from flowcomp.settings import alarms
from host_tests.rig import plain_run, settings

OHMS_100F = 100 * (1 + 3.9083e-3 * 340 / 9 - 5.775e-7 * (340 / 9) ** 2)
LOOP_DENSITY = {"densimeter__input": "loop2", "densimeter__range": [400, 1200], "base_density": None}
POUNDS = 0.158987294928 / 0.45359237  # in a barrel, for each kg/m³


class Bench:
    """1,000 pulses a cycle, which is one unit of volume, at 100 °F and half of each loop's range."""

    def __init__(self, site=(), raw=(), **changes):
        made = settings(site, [plain_run(**changes)])
        self.run = Run(made.runs[0], Totals(), lambda _: 32)
        self.run.configure(made, made.runs[0], recipe(made, made.runs[0]))
        self.raw = {"pulse1": 0, "rtd1": OHMS_100F, "loop1": 12.0, "loop2": 12.0, "loop3": 12.0} | dict(raw)
        self.cycle(0)

    def cycle(self, pulses=1000, **readings):
        self.raw["pulse1"] += pulses
        self.run.cycle(self.raw | readings, 1.0)
        self.live = dict(zip([name for name, _ in live.LIVE], live.values(self.run), strict=True))
        self.totals = dict(zip([total[0] for total in TOTALS], self.run.totals.amounts(), strict=True))
        self.alarms = alarms.names(alarms.RUN, self.run.alarms)
        return self


def factors(commodity, rho60, t=100, p=250):
    return baseline.base_to_alternate(commodity, rho60, t, p)


@pytest.mark.parametrize(
    ("keys", "commodity", "rho60"),
    [
        ({}, "crude", 850),
        (
            {"product": "refined", "base_density": 45, "density_unit": "api"},
            "refined",
            141.5 / 176.5 * 999.016,
        ),
        ({"product": "lube", "base_density": 0.9, "density_unit": "rd"}, "lube", 0.9 * 999.016),
        ({"product": "special", "alpha60": 5e-4}, 5e-4, 850),
        ({"product": "mtbe", "base_density": 745}, 789e-6, 745),
        (LOOP_DENSITY, "crude", baseline.observed_to_base("crude", 800, 100, 250)["rho60"]),
        (
            {"base_density": None, "observed_density": 840, "observed_temperature": 72},
            "crude",
            baseline.observed_to_base("crude", 840, 72, 0)["rho60"],
        ),
    ],
)
def test_totals_and_rates_follow_from_any_source_of_density(keys, commodity, rho60):
    bench = Bench(meter__meter_factor=1.002, sediment_and_water_percent=2, **keys).cycle().cycle()
    ctpl = factors(commodity, rho60)["ctpl"]
    gsv = 1.002 * round(ctpl, 5)
    each = {
        "iv": 1,
        "gross_volume": 1.002,
        "gsv": gsv,
        "nsv": 0.98 * gsv,
        "mass": 1.002 * rho60 * ctpl * POUNDS,
    }
    assert {name: bench.totals[name] / 2 for name in each} == pytest.approx(each, rel=1e-8)
    assert {name: bench.live[name + "_rate"] / 3600 for name in each} == pytest.approx(each, rel=1e-8)
    assert (bench.live["base_density"], bench.alarms) == (pytest.approx(rho60, rel=1e-8), [])


@pytest.mark.parametrize(("base", "base_f"), [("15C", 59), ("20C", 68)])
def test_a_metric_run_corrects_to_its_own_base(base, base_f):
    bench = Bench(units="metric", base_temperature=base).cycle()
    rho60 = baseline.observed_to_base("crude", 850, base_f, 0)["rho60"]
    line = rho60 * factors("crude", rho60, p=250 / 6.894757)["ctpl"]
    assert bench.live["temperature"] == pytest.approx(340 / 9)
    assert (bench.totals["gsv"], bench.totals["mass"]) == pytest.approx(
        (round(line / 850, 5), line), rel=1e-8
    )


@pytest.mark.parametrize(
    ("key", "left"), [("meter__composite", "ctl"), ("meter__temperature_compensated", "cpl")]
)
def test_a_correction_that_the_meter_or_its_factor_holds_is_not_applied_twice(key, left):
    assert Bench(**{key: True}).cycle().totals["gsv"] == pytest.approx(round(factors("crude", 850)[left], 5))


def test_equilibrium_pressure_is_taken_off_for_cpl():
    bench = Bench(equilibrium_pressure__fixed=50).cycle()
    assert bench.live["cpl"] == pytest.approx(factors("crude", 850, p=200)["cpl"], rel=1e-12)


def test_a_probe_gives_sediment_and_water():
    totals = Bench(sediment_and_water__input="loop3", sediment_and_water__range=[0, 6]).cycle().totals
    assert totals["nsv"] == pytest.approx(0.97 * totals["gsv"])


def test_weight_in_air_is_less_by_the_buoyancy():
    totals = Bench(weight_in_air=True).cycle().totals
    assert totals["weight_in_air"] / totals["mass"] == pytest.approx(
        (1 - 1.2 / 850) / (1 - 1.2 / 8000), abs=3e-6
    )


def test_a_thousandth_of_a_barrel_counts_on_top_of_a_trillion():
    bench = Bench()
    bench.run.totals.restore([10**18] * len(TOTALS))
    for cycle in range(1000):
        bench.cycle(1)
        if cycle % 7 == 0:
            bench.run.totals.fold()
    assert bench.run.totals.counts()[:2] == [10**18 + 1000, 10**18 + 10**6]


def test_remainders_smaller_than_the_fixed_unit_are_carried():
    bench = Bench(meter__k_factor=3e6)
    for _ in range(3001):
        bench.cycle(1).run.totals.fold()
    assert bench.run.totals.counts()[1] == 1000


@pytest.mark.parametrize(
    ("readings", "alarm"),
    [
        ({"rtd1": 1e6}, "temperature_failed"),
        ({"rtd1": 0.0}, "temperature_failed"),
        ({"loop1": 0.0}, "pressure_failed"),
        ({"loop2": math.nan}, "densimeter_failed"),
        ({"loop2": 4.0}, "outside_standard"),
        ({"rtd1": 170.0}, "outside_standard"),
    ],
)
def test_under_a_fault_the_count_goes_on_with_the_last_good_values_and_is_also_totalled_apart(
    readings, alarm
):
    bench = Bench(**LOOP_DENSITY).cycle()
    one = bench.totals["gsv"]
    assert bench.cycle(**readings).cycle(**readings).alarms == [alarm]
    assert bench.cycle().alarms == []
    assert [bench.totals[name] for name in ("iv", "fault_iv", "gsv", "fault_gsv")] == pytest.approx(
        [4, 2, 4 * one, 2 * one]
    )


def test_a_densimeter_can_fall_back_to_the_fixed_density():
    bench = Bench(**LOOP_DENSITY | {"base_density": 870, "densimeter__fallback": "default"}).cycle()
    assert bench.cycle(loop2=0.0).live["base_density"] == 870
    assert math.isnan(bench.live["observed_density"])


def test_with_no_density_at_all_volume_still_counts_under_an_alarm():
    made = Bench(**LOOP_DENSITY)
    made.run.totals.rho60 = 0.0
    made.cycle(loop2=0.0)
    assert made.alarms == ["densimeter_failed", "no_density"]
    assert (made.totals["iv"], made.totals["fault_iv"]) == (1, 1)


def test_pulses_under_the_cut_off_are_totalled_apart_under_an_alarm():
    bench = Bench(meter__low_flow_cutoff=100).cycle(10).cycle(10)
    assert (bench.alarms, bench.live["iv_rate"]) == (["below_cutoff"], 0)
    bench.cycle()
    assert (bench.totals["cutoff_pulses"], bench.totals["pulses"], bench.totals["iv"]) == (20, 1000, 1)


PROPANE = {"product": "ngl", "base_density": 0.507, "density_unit": "rd"}


def test_ngl_takes_its_vapour_pressure_from_tp_15_unless_it_is_given_one():
    assert Bench(**PROPANE).cycle().live["equilibrium_pressure"] == pytest.approx(195.237 - 14.696, abs=2e-3)
    given = Bench(
        **PROPANE, equilibrium_pressure__input="loop3", equilibrium_pressure__range=[0, 300]
    ).cycle()
    assert given.live["equilibrium_pressure"] == 150
    assert given.live["cpl"] > Bench(**PROPANE).cycle().live["cpl"] > 1


@pytest.mark.parametrize("base", ["60F", "15C", "20C"])
def test_an_ngl_densimeter_iterates_back_to_the_density_that_gave_its_reading(base):
    fixed = Bench(**PROPANE, base_temperature=base).cycle()
    reading = 4 + (fixed.live["line_density"] - 400) / 50
    live = Bench(product="ngl", base_temperature=base, **LOOP_DENSITY).cycle(loop2=reading)
    for name in ("base_density", "ctl", "cpl"):
        assert live.live[name] == pytest.approx(fixed.live[name], rel=1e-7)
    assert live.alarms == []


def test_ngl_near_its_vapour_pressure_or_above_its_critical_temperature_raises_an_alarm():
    assert Bench(**PROPANE).cycle(loop1=10.1).alarms == ["near_vapor_pressure"]
    assert Bench(**PROPANE, vapor_margin=5).cycle(loop1=10.1).alarms == []
    ethane = Bench(**PROPANE | {"base_density": 0.36, "pressure__range": [0, 3000]}).cycle(rtd1=119.4)
    assert "supercritical" in ethane.alarms
    assert ethane.totals["fault_iv"] == 1
