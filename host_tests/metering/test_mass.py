"""Mass meters, in the whole firmware. Expected figures are worked here from the pulses."""

import math
from decimal import ROUND_HALF_UP, Decimal

import pytest

from boards.simulation import steering
from flowcomp.hosts import stations
from flowcomp.metering import live, ticket
from flowcomp.mpms import liquids
from flowcomp.records import formats
from flowcomp.settings.setting import SettingError
from flowcomp_tools.client import snapshot
from flowcomp_tools.records import printing, views
from host_tests import rig

LB_PER_BBL = 0.158987294928 / 0.45359237  # of one kg/m³
MASS = {"meter__quantity": "mass", "meter__k_factor": 60, "meter__meter_factor": 1.0013}
TUBE = {"densimeter__input": "loop2", "densimeter__range": [600, 1000]}
FIXED = {
    "temperature__input": None,
    "temperature__fixed": 90.0,
    "pressure__input": None,
    "pressure__range": None,
    "pressure__fixed": 520.0,
}
NAN = math.nan


class Skid(rig.Rig):
    """Its counter and its density are set by hand."""

    def __init__(self, site=(), **run):
        super().__init__(rig.settings(site, [rig.plain_run(**MASS | FIXED | run)]))
        self.board.forced |= {"pulse1": 0, "loop2": NAN}
        self.computer.runs[0].meter.counter.take({"pulse1": 0}, 1.0, 0.0)
        self.login().run(1)

    def flow(self, seconds, density=NAN, hertz=2400):
        self.board.forced["loop2"] = 4 + 16 * (density - 600) / 400
        for _ in range(4 * seconds):
            self.board.forced["pulse1"] += hertz // 4
            self.run(0.25)
        return self

    def ticket(self):
        return views.tickets({1: self.records(formats.TICKETS)[-1] | {"hash": b""}})[0]

    def close(self):
        self.command("close_batch", 1)
        return self.ticket()

    def live(self):
        return dict(zip([name for name, _ in live.LIVE], live.values(self.computer.runs[0]), strict=True))


def printed(shown):
    lines = [line for part in printing.sections(shown).values() for line in part]
    return {line.label: (Decimal(line.value.replace(",", "")), line.unit) for line in lines}


def to(value, places):
    return value.quantize(Decimal(10) ** -places, ROUND_HALF_UP)


@pytest.mark.parametrize(("units", "t", "unit"), [("usc", 90.0, LB_PER_BBL), ("metric", 32.0, 1.0)])
def test_volumes_are_the_mass_over_the_densities(units, t, unit):
    skid = Skid({"site.units": units}, temperature__fixed=t, sediment_and_water_percent=0.5, **TUBE)
    totals, now = skid.flow(10, 840.0).totals(), skid.live()
    mass, base = 24000 / 60 * 1.0013, now["base_density"]
    assert 849 < base < 853
    expected = {"iv": 400, "mass": mass, "gross_volume": mass / 840 / unit, "gsv": mass / base / unit}
    expected["nsv"] = expected["gsv"] * 0.995
    assert {key: totals[key] for key in expected} == pytest.approx(expected, rel=1e-8)
    assert {key: now[key + "_rate"] / 360 for key in expected} == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("densities", [(NAN, NAN), (840.0, NAN), (NAN, 990.0), (598.0, 840.0)])
@pytest.mark.parametrize("default", [None, 850.0])
def test_no_density_changes_the_mass(densities, default):
    skid = Skid(base_density=default, meter__pressure_effect=-0.0008, **TUBE)
    for density in densities:
        skid.flow(5, density)
    assert skid.totals()["mass"] == pytest.approx(400 * 1.0013 * 1.004, rel=1e-12)
    shown = skid.close()
    assert (shown["iv"], shown["pressure_correction"], shown["ccf"], shown["mass"]) == (
        400,
        1.004,
        1.00531,
        402,
    )
    assert shown["passed"]["fault_iv"] > 199


def test_a_pressure_that_the_standard_refuses_at_some_densities_still_corrects_the_mass():
    ngl = {
        "product": "ngl",
        "pressure__input": "loop1",
        "pressure__fixed": None,
        "pressure__range": [0, 8000],
    }
    for default in (None, 507.0):
        skid = Skid(base_density=default, meter__pressure_effect=-0.0001, **TUBE | ngl)
        skid.board.forced["loop1"] = 18.0
        assert skid.flow(5).totals()["mass"] == pytest.approx(200 * 1.0013 * 1.00698, rel=1e-12)


def test_a_ticket_without_a_density_has_no_volume_until_the_lab_gives_one():
    skid = Skid(base_density=None, **TUBE).flow(20)
    assert (skid.totals()["gsv"], skid.live()["gsv_rate"], skid.totals()["fault_iv"]) == (0, 0, 800)
    first = skid.close()
    assert first["mass"] == 801
    assert math.isnan(first["gsv"])
    assert "Gross standard volume, GSV" not in printed(first)
    skid.command("revise_ticket", 1, 800.0, NAN, NAN, 1.0)
    second = skid.ticket()
    assert [second[key] for key in ("mass", "gsv", "nsv")] == [801, 2.86, 2.83]  # 801 / 280.406


@pytest.mark.parametrize("density", [TUBE, {"density_unit": "api", "base_density": 35.2}])
def test_a_tickets_printed_figures_give_its_result(density):
    skid = Skid(
        meter__k_factor=0.07, meter__pressure_effect=-0.00083, sediment_and_water_percent=0.3, **density
    )
    skid.flow(3, 820.0).close()
    skid.flow(4, 700.0).set("pressure.fixed", "d", 220.0)
    shown = skid.flow(4, 950.0).close()
    lines = printed(shown)
    at = {label: value for label, (value, _) in lines.items()}
    assert at["Indicated mass, IM"] == at["Closing reading"] - at["Opening reading"] == 274286
    assert at["Pressure effect correction"] == Decimal("1.00291")  # 1 + 0.0000083 × (370 - 20), a tie
    ccf = to(at["Meter factor"] * at["Pressure effect correction"], 5)
    assert ccf == at["Combined correction factor, CCF"]
    assert to(ccf * at["Indicated mass, IM"], 0) == at["Mass in vacuo"]
    base = at.get("Density at 60 °F") or Decimal("141.5") / Decimal("166.7") * Decimal("999.016")
    gsv = to(at["Mass in vacuo"] / base / Decimal(LB_PER_BBL), 2)
    assert gsv == at["Gross standard volume, GSV"]
    assert to(gsv * at["S&W correction, CSW"], 2) == at["Net standard volume, NSV"]
    assert float(gsv) == pytest.approx(shown["passed"]["gsv"], rel=1e-4)  # a mean by mass is 2 % off
    assert shown["notes"] == []
    assert lines["Average K-factor"] == (Decimal("0.07"), "per lb")
    record = skid.records(formats.TICKETS)[-1]
    assert ticket.calculate(record) == pytest.approx(record["result"], nan_ok=True, rel=0, abs=0)

    skid.command("revise_ticket", 2, NAN, 870.0, 75.0, NAN)
    revised = skid.ticket()
    assert (revised["mass"], revised["pressure_correction"]) == (shown["mass"], 1.00291)
    assert revised["gsv"] < shown["gsv"] * 0.98


def test_an_empty_batch_has_a_ticket_of_zeros():
    shown = Skid().close()
    assert [shown[key] for key in ("iv", "mass", "gsv", "nsv", "ccf", "notes")] == [0, 0, 0, 0, 1, []]


def test_metric_pressure_effects_are_per_bar():
    effects = {"meter__pressure_effect": -0.012, "densimeter__pressure_effect": 0.05}
    run = {"temperature__fixed": 15.0, "pressure__fixed": 2100.0, "meter__calibration_pressure": 100.0}
    skid = Skid({"site.units": "metric"}, **TUBE | effects | run).flow(5, 841.0)
    assert skid.totals()["mass"] == pytest.approx(200 * 1.0013 * 1.0024, rel=1e-12)
    assert skid.live()["observed_density"] == pytest.approx(840.0)


def test_curves_limits_and_the_cut_off_go_by_mass_an_hour():
    curve = {"meter__meter_factor": None, "meter__meter_factor_curve": [[0, 1.0], [288000, 1.004]]}
    skid = Skid(meter__low_flow_cutoff=10000, meter__high=140000, **curve).flow(5)
    assert skid.live()["meter_factor"] == pytest.approx(1.002)
    assert skid.alarms() == ["flow_limit"]
    assert skid.flow(10, hertz=160).alarms() == ["below_cutoff"]  # 9,600 lb/h


def test_weight_in_air_follows_the_mass():
    shown = Skid(weight_in_air=True, meter__k_factor=0.1).flow(2).close()
    assert shown["weight_in_air"] / shown["mass"] == pytest.approx(0.99874, abs=2e-5)
    assert shown["passed"]["weight_in_air"] == pytest.approx(shown["weight_in_air"], abs=1)


def test_a_power_cut_keeps_the_batchs_pressure_correction():
    skid = rig.Rig(rig.settings((), [rig.plain_run(meter__pressure_effect=-0.001, **MASS | FIXED)])).run(5)
    again = skid.restarted(after=30).run(5).login()
    again.command("close_batch", 1)
    assert again.records(formats.TICKETS)[-1]["held_cpl"] == pytest.approx(1.005, abs=1e-8)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (MASS | {"meter__composite": True}, "run1.meter.composite: leave it out"),
        (MASS | {"meter__temperature_compensated": True}, "run1.meter.temperature_compensated: leave"),
        (MASS | {"densimeter__pressure_effect": 0.01}, "needs a densimeter.input"),
        ({"meter__pressure_effect": -0.001}, 'run1.meter.pressure_effect: .* needs quantity = "mass"'),
        ({"meter__quantity": "weight"}, 'give one of "volume", "mass"'),
    ],
)
def test_settings_that_mean_nothing_are_refused(run, message):
    with pytest.raises(SettingError, match=message):
        rig.settings((), [rig.plain_run(**run)])


@pytest.mark.parametrize(("was", "new", "word"), [({}, MASS, "by volume"), (MASS, {}, "by mass")])
def test_a_run_that_has_counted_keeps_its_quantity(was, new, word):
    first, second = (rig.settings((), [rig.plain_run(**run)]) for run in (was, new))
    after = rig.Rig(first).run(2).restarted(second)
    assert after.computer.settings.checksum == first.checksum
    assert f"run1 has its totals in usc at 60F, {word}, which cannot change" in after.computer.status
    assert rig.Rig(first).restarted(second).computer.settings.checksum == second.checksum


def test_a_volume_factor_does_not_follow_its_input_to_a_mass_run():
    before = rig.Rig(rig.settings((), [rig.plain_run()])).run(2).login()
    before.set("meter.meter_factor", "d", 1.004)
    runs = [
        rig.plain_run(meter__input="pulse2"),
        rig.plain_run(2, meter__input="pulse1", meter__quantity="mass"),
    ]
    after = before.restarted(rig.settings((), runs))
    assert after.computer.settings.runs[1]["meter.meter_factor"] == 1.0


@pytest.mark.parametrize(
    ("change", "factor"), [({"meter__pressure_effect": -0.001}, 1.0013), ({"name": "A"}, 1.004)]
)
def test_a_factor_ends_with_the_pressure_effect_that_it_was_found_under(change, factor):
    before = rig.Rig(rig.settings((), [rig.plain_run(**MASS)])).run(2).login()
    before.set("meter.meter_factor", "d", 1.004)
    after = before.restarted(rig.settings((), [rig.plain_run(**MASS | change)]))
    assert after.computer.settings.runs[0]["meter.meter_factor"] == factor


def test_a_station_of_both_kinds_of_meter_has_no_iv():
    made = rig.settings(
        {"station": [{"name": "S", "add": ["M1", "M2"]}]}, [rig.plain_run(**MASS), rig.plain_run(2)]
    )
    skid = rig.Rig(made).run(5)
    runs = [
        {"name": "", "units": "usc", "base_temperature": "60F", "totals": skid.totals(n)}
        | {"live": dict(zip([name for name, _ in live.LIVE], live.values(run), strict=True))}
        for n, run in enumerate(skid.computer.runs, 1)
    ]
    shown, served = snapshot.stations(made, runs)[0]["totals"], skid.read(stations.AREA.start + 320, "d", 4)
    assert math.isnan(shown["iv"])
    assert math.isnan(served[1])
    assert shown["gsv"] == served[3] == skid.totals(1)["gsv"] + skid.totals(2)["gsv"] > 1


def test_the_plant_gives_the_pulses_of_its_true_mass():
    effects = {"meter__pressure_effect": -0.002, "densimeter__pressure_effect": 0.02}
    skid = rig.Rig(
        rig.settings((), [rig.plain_run(**MASS | TUBE | effects | {"meter__meter_factor": 1.002})])
    )
    skid.board.plant.wander = 0
    start = skid.run(2).totals()
    end, ctpl = skid.run(36).totals(), liquids.named("crude").base_to_alternate(850.0, 75.0, 150.0).ctpl
    assert end["gross_volume"] - start["gross_volume"] == pytest.approx(5.0, rel=3e-5)
    assert end["mass"] - start["mass"] == pytest.approx(5.0 * 850.0 * ctpl * LB_PER_BBL, rel=3e-5)


def test_a_two_way_mass_meter_with_its_density_on_the_bus():
    run = MASS | {
        "densimeter__input": "bus1",
        "densimeter__pressure_effect": 0.02,
        "meter__direction_input": "digital1",
    }
    transmitter = {"address": 1, "preset": "promass", "density": {"input": "bus1", "unit": "g/cm3"}}
    runs = [rig.plain_run(**run), rig.plain_run(**run, name="M2", meter__direction="reverse")]
    skid = rig.Rig(rig.settings({"transmitter": [transmitter]}, runs)).run(3, 0.01)
    steering.obey(skid.board, "close digital1")
    skid.run(3, 0.01)
    for n in (1, 2):
        totals = skid.totals(n)
        assert totals["mass"] == pytest.approx(totals["pulses"] / 60 * 1.0013)
        assert totals["mass"] == pytest.approx(123, abs=11)  # 3 s at 148,000 lb/h, give or take a cycle
        assert totals["mass"] / totals["gsv"] == pytest.approx(850 * LB_PER_BBL, rel=1e-4)
        assert skid.alarms(n) == []
