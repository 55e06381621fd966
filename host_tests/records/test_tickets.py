"""Tickets against MPMS 11.1 and 12.2.1 worked in `decimal`."""

import math
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp.metering import ticket
from flowcomp.records import formats
from host_tests import rig
from host_tests.records import books
from host_tests.virtual import MARCH_2, Board, Store

NAN = float("nan")
BASE_F = {"60F": 60, "15C": 59, "20C": 68}
# K0, K1 and K2 of 11.1.6.1. "refined" is its fuel oils.
CONSTANTS = {"crude": ("341.0957", 0, 0), "refined": ("103.8720", "0.2701", 0), "lube": (0, "0.34878", 0)}
IPTS68 = ["-0.148759", "-0.267408", "1.080760", "1.269056", "-4.089591", "-1.871251", "7.438081", "-3.536296"]
DELTA = D("0.01374979547")
KPA_PER_PSI = D("6.894757")
LB_PER_BBL = D("0.158987294928") / D("0.45359237")  # at 1 kg/m³
PLACES = {"ctpl": 5, "meter_factor": 4, "ccf": 5, "csw": 5, "mass": 0, "pressure": 0, "density": 1}


def up(x, places):
    return D(x).quantize(D(10) ** -places, ROUND_HALF_UP)


def oil(product, rho60, t, p):
    """CTL and CPL by 11.1.6.1."""
    k0, k1, k2 = map(D, CONSTANTS[product])
    tau = (D(t) - 32) / D("1.8") / 630
    t68 = t - D("1.8") * sum(D(a) * tau ** (i + 1) for i, a in enumerate(IPTS68))
    a = DELTA / 2 * ((k0 / rho60 + k1) / rho60 + k2)
    b = (2 * k0 + k1 * rho60) / (k0 + (k1 + k2 * rho60) * rho60)
    rho = rho60 * (1 + ((a * (1 + D("0.8") * a)).exp() - 1) / (1 + a * (1 + D("1.6") * a) * b))
    alpha, dt = (k0 / rho + k1) / rho + k2, t68 - D("60.0068749")
    fp = (D("-1.9947") + D("0.00013427") * t68 + (793920 + 2326 * t68) / rho**2).exp()
    return (-alpha * dt * (1 + D("0.8") * alpha * (dt + DELTA))).exp(), 1 / (1 - fp * p / 10**5)


def at_60(product, density, t):
    rho60 = density
    for _ in range(20):
        rho60 = density / oil(product, rho60, t, 0)[0]
    return rho60


def factors(product, density, t, p, base="60F", metric=False):
    t, p = (D(t) * D("1.8") + 32, p / KPA_PER_PSI) if metric else (D(t), p)
    rho60 = at_60(product, D(density), BASE_F[base])
    ctl, cpl = oil(product, rho60, t, p)
    return ctl / oil(product, rho60, BASE_F[base], 0)[0], cpl


def worked(iv, factor, ctpl, water, density, metric=False, /, **places):
    """The chain of 12.2.1."""
    places = PLACES | {"volume": 3 if metric else 2} | places
    iv, factor = up(iv, places["volume"]), up(factor, places["meter_factor"])
    ctpl = D(ctpl).quantize(D(10) ** -places["ctpl"], ROUND_HALF_EVEN)
    ccf, csw = up(factor * ctpl, places["ccf"]), up(1 - D(water) / 100, places["csw"])
    gsv = up(iv * ccf, places["volume"])
    nsv = up(gsv * csw, places["volume"])
    mass = up(gsv * D(density) * (1 if metric else LB_PER_BBL), places["mass"])
    names = ["iv", "meter_factor", "ctpl", "ccf", "csw", "gsv", "nsv", "sediment_and_water_volume", "mass"]
    return dict(zip(names, (iv, factor, ctpl, ccf, csw, gsv, nsv, gsv - nsv, mass), strict=True))


def agree(record, expected):
    assert {name: D(repr(record["result"][name])) for name in expected} == expected


class Meter(rig.Rig):
    """One run whose pulses, temperature and pressure are exactly what the test says."""

    def __init__(self, site=(), t=60.0, p=0.0, time=MARCH_2, **run):
        fixed = {"temperature__input": None, "pressure__input": None, "pressure__range": None}
        runs = [rig.plain_run(**fixed | {"temperature__fixed": t, "pressure__fixed": p} | run)]
        board = Board(Store(1 << 20), time, 1)
        board.forced["pulse1"] = 0
        super().__init__(rig.settings(site, runs), board)

    def flow(self, pulses, cycles=1, step=1):
        for _ in range(cycles):
            self.board.forced["pulse1"] += pulses
            self.run(step, step)
        return self

    def change(self, **numbers):
        for key, value in numbers.items():
            self.login().set(key.replace("__", "."), "d", value)
        return self

    def issue(self, command="close_batch", *values):
        number = self.login().command(command, *values or [1])
        return formats.decode(self.ledger.logs[formats.TICKETS].read(number))


def test_the_decimal_arithmetic_reproduces_the_first_example_of_11_1():
    ctl, cpl = oil("crude", D("946.918739324112"), D("-27.7"), 0)
    assert (up(ctl, 11), cpl) == (up("1.033011591958", 11), 1)


@pytest.mark.parametrize("product", CONSTANTS)
@pytest.mark.parametrize("base", BASE_F)
@pytest.mark.parametrize("metric", [False, True])
def test_a_ticket_corrects_at_the_flow_weighted_averages(product, base, metric):
    (t1, p1), (t2, p2) = ((21.3, 900.0), (38.1, 2500.0)) if metric else ((70.3, 130.0), (101.1, 355.0))
    site = {"site": {"units": "metric" if metric else "usc"}}
    meter = Meter(site, t1, p1, product=product, base_temperature=base, base_density=871.34)
    meter.change(meter__meter_factor=1.0023, sediment_and_water_percent=0.35).flow(1234567, 3).flow(0, 50)
    meter.change(temperature__fixed=t2, pressure__fixed=p2, sediment_and_water_percent=1.2).flow(777773)

    def mean(a, b):
        return (3703701 * D(str(a)) + 777773 * D(str(b))) / 4481474

    t = up(mean(t1, t2) * 2, 1) / 2 if metric else up(mean(t1, t2), 1)
    p = up(mean(p1, p2), 0)
    ctl, cpl = factors(product, "871.3", t, p, base, metric)
    record = meter.issue()
    agree(record, worked("4481.474", "1.0023", ctl * cpl, mean(0.35, 1.2), "871.3", metric))
    agree(record, {"temperature": t, "pressure": p, "base_density": D("871.3")})

    def cycles(pulses, t, p):
        return pulses * D("1.0023") * up(math.prod(factors(product, "871.34", str(t), D(p), base, metric)), 5)

    assert abs(record["closing"]["gsv"] - 1000 * (cycles(3703701, t1, p1) + cycles(777773, t2, p2))) <= 1


@pytest.mark.parametrize(("composite", "compensated"), [(True, False), (False, True), (True, True)])
def test_what_the_meter_or_its_factor_holds_is_not_applied_again(composite, compensated):
    meter = Meter((), 95.0, 300.0, meter__composite=composite, meter__temperature_compensated=compensated)
    record, (ctl, cpl) = meter.flow(5000000).issue(), factors("crude", 850, 95, 300)
    agree(record, worked(5000, 1, (1 if compensated else ctl) * (1 if composite else cpl), 0, 850))
    assert (record["composite"], record["temperature_compensated"]) == (composite, compensated)


def test_an_ngl_ticket_takes_table_24e_and_11_2_2_above_the_equilibrium_pressure():
    """Example 24/7 of 11.2.4 prints the CTL of 0.6000 at 110.0 °F."""
    g, t, excess = D("0.6"), D("569.7"), 400
    a = 10**5 * (
        t**2 * (D("-2.1465891e-6") + D("1.5774390e-5") * g**2 - D("1.0502139e-5") * g**4)
        + t**3 * (D("2.8324481e-7") * g**6 + D("7.2900662e-8") * g**2 - D("2.7769343e-7") * g**4)
        + t * (D("0.03645838") * g**2 - D("0.05110158") * g + D("0.00795529"))
        + (D("9.13114910") * g - D("0.95495939"))
    )
    b = D("-6.0357667e-10") * t**2 + D("2.2112678e-6") * t * g**2 + D("0.00088384") * g
    b = 10**5 * (b - D("0.00204016") * g**2)
    run = {"product": "ngl", "density_unit": "rd", "base_density": 0.6, "equilibrium_pressure__fixed": 50}
    record = Meter({"places": {"density": 4}}, 110.0, 450.0, **run).flow(2000000).issue()
    ctpl = D("0.948465346003") / (1 - excess / (a + b * excess))
    agree(record, worked(2000, 1, ctpl, 0, "599.4096") | {"equilibrium_pressure": 50})


def test_the_places_are_settings_and_weight_in_air_is_reported_on_request():
    places = {"ctpl": 8, "meter_factor": 6, "ccf": 4, "csw": 7, "volume": 0, "mass": 2}
    site = {"places": places | {"temperature": 2, "pressure": 1, "density": 2}}
    run = {"base_density": 850.126, "sediment_and_water_percent": 0.123456, "weight_in_air": True}
    record = (
        Meter(site, 88.887, 123.46, meter__meter_factor=0.9987654, **run).flow(98765432, step=100).issue()
    )
    ctpl = math.prod(factors("crude", "850.13", "88.89", D("123.5")))
    expected = worked("98765.432", "0.9987654", ctpl, "0.123456", "850.13", **places)
    in_air = D("0.9991657784") / D("0.999016") * D("850.13") - D("1.199407795")
    agree(record, expected | {"weight_in_air": up(expected["gsv"] * in_air * LB_PER_BBL, 2)})


@pytest.mark.parametrize("cycles", [1, 300, 1000, 2999])
def test_a_constant_that_is_a_tie_rounds_up_however_many_cycles_were_summed(cycles):
    run = {"meter__meter_factor": 1.00125, "sediment_and_water_percent": 0.2505, "meter__k_factor": 8400}
    record = Meter((), 75.35, 100.5, base_density=850.05, **run).flow(293, cycles).issue()
    ctpl = math.prod(factors("crude", "850.1", "75.4", 101))
    agree(record, worked(D(293 * cycles) / 8400, "1.0013", ctpl, "0.25", "850.1"))


@given(
    st.integers(0, 10**16),
    st.one_of(st.integers(0, 10**13), st.integers(0, 10**4).map(lambda n: n * 5 * 10**6)),
    st.integers(99000, 101000),
    st.integers(0, 200000),
    st.fixed_dictionaries({"volume": st.integers(0, 3), "ccf": st.integers(4, 6), "csw": st.integers(4, 6)}),
)
def test_every_rounding_of_the_chain_agrees_with_decimal(opening, passed, factor, water, places):
    factor, water = D(factor) / 10**5, D(water) * 5 / 10**4
    average = {"temperature": 85.0, "pressure": 0.0, "equilibrium_pressure": 0.0, "base_density": 850.0}
    record = {"product": "crude", "alpha60": None, "units": "metric", "base_temperature": "15C"}
    record |= {"composite": 0, "temperature_compensated": 0, "in_air": 0}
    record |= {"opening": {"iv": opening}, "closing": {"iv": opening + passed}}
    record["places"] = PLACES | {"temperature": 1, "temperature_step": 1} | places
    record["average"] = average | {"meter_factor": float(factor), "sediment_and_water_percent": float(water)}
    iv = up(D(opening + passed) / 10**6, places["volume"]) - up(D(opening) / 10**6, places["volume"])
    ctl = factors("crude", 850, 85, 0, "15C", True)[0]
    agree({"result": ticket.calculate(record)}, worked(iv, factor, ctl, water, 850, True, **places))


def test_the_parts_that_tickets_round_away_are_not_lost():
    meter = Meter()
    assert [meter.flow(1004).issue()["result"]["iv"] for _ in range(5)] == [1.0, 1.01, 1.0, 1.01, 1.0]


def test_a_new_meter_factor_or_k_factor_counts_from_its_change():
    meter = Meter().flow(3000000).change(meter__meter_factor=1.004).flow(500000)
    record = meter.change(meter__k_factor=2000.0).flow(1000000).issue()
    agree(record, worked(4000, "1.001", 1, 0, 850))
    assert (record["closing"]["pulses"], record["closing"]["gross_volume"]) == (4500000, 4004 * 10**6)
    assert record["settings_checksum"] == meter.computer.settings.checksum


def test_a_change_of_product_waits_for_the_boundary_even_through_a_restart():
    meter = Meter((), 100.0).flow(1000000).login()
    meter.set("product", "H", 2)
    meter.change(base_density=880.0).flow(1000000)
    board = Board(meter.board.store, meter.board.time(), 1)
    board.forced["pulse1"] = 0
    rig.Rig.__init__(meter, meter.site, board)
    first, second = meter.flow(1000000).issue(), meter.flow(2000000).issue()
    assert (first["product"], second["product"]) == ("crude", "lube")
    for record, iv, density in ((first, 3000, 850), (second, 2000, 880)):
        ctl = factors(record["product"], density, 100, 0)[0]
        agree(record, worked(iv, 1, ctl, 0, density))
        assert abs(record["closing"]["gsv"] - record["opening"]["gsv"] - iv * up(ctl, 5) * 10**6) <= 1


def test_a_revision_takes_the_labs_figures_and_leaves_its_original():
    meter = Meter((), 90.0, 200.0).flow(7654321)
    original = meter.issue()
    held, totals = meter.ledger.logs[formats.TICKETS].read(1), meter.flow(5).totals()
    second = meter.issue("revise_ticket", 1, NAN, 870.0, 75.0, NAN)
    third = meter.issue("revise_ticket", 2, NAN, NAN, NAN, 0.8)
    fourth = meter.issue("revise_ticket", 1, 901.25, NAN, NAN, NAN)
    lab = up(at_60("crude", D(870), 75), 1)
    for record, density, water in ((second, lab, 0), (third, lab, "0.8"), (fourth, "901.3", 0)):
        agree(record, worked("7654.321", 1, math.prod(factors("crude", density, 90, 200)), water, density))
        assert (record["original"], record["reason"]) == (1, "revision")
        assert all(record[key] == original[key] for key in ("opened", "closed", "opening", "closing"))
    assert (third["average"]["observed_density"], third["average"]["observed_temperature"]) == (870, 75)
    assert meter.ledger.logs[formats.TICKETS].read(1) == held and meter.totals() == totals
    assert [(e["old"], e["new"]) for e in meter.records(formats.EVENTS)[-3:]] == [(1, 2), (2, 3), (1, 4)]
    books.balance(meter.ledger)


@pytest.mark.parametrize(
    "values",
    [
        (2, 850.0, NAN, NAN, NAN),
        (1.5, 850.0, NAN, NAN, NAN),
        (NAN, 850.0, NAN, NAN, NAN),
        (1, NAN, NAN, NAN, NAN),
        (1, 850.0, 850.0, 60.0, NAN),
        (1, NAN, 850.0, NAN, NAN),
        (1, NAN, 850.0, math.inf, NAN),
        (1, 0.85, NAN, NAN, NAN),
        (1, math.inf, NAN, NAN, NAN),
        (1, NAN, NAN, NAN, 100.1),
    ],
)
def test_a_senseless_revision_is_refused_and_leaves_no_record(values):
    meter = Meter().flow(1000)
    meter.issue()
    with pytest.raises(rig.Refusal, match="^3: "):
        meter.command("revise_ticket", *values)
    assert meter.ledger.logs[formats.TICKETS].newest == 1 and "ticket_revised" not in meter.events()


def test_a_ticket_shows_the_volume_that_passed_under_a_fault():
    meter = Meter(t=None, temperature__input="rtd1", temperature__default=60, temperature__fallback="default")
    meter.flow(700000).board.faults["rtd1"] = "fail"
    meter.flow(100000, 3).board.faults.clear()
    first, second = meter.flow(500000).issue(), meter.flow(1000).issue()
    assert (first["closing"]["fault_iv"], first["closing"]["fault_gsv"]) == (300 * 10**6,) * 2
    assert first["result"]["iv"] == 1500 and first["alarms"] == 0b100
    assert second["closing"]["fault_iv"] == second["opening"]["fault_iv"] and second["alarms"] == 0


def test_a_fixed_value_outside_the_standard_is_kept_out_of_the_averages():
    record = Meter((), 100.0).flow(1000000).change(temperature__fixed=900.0).flow(1000000).issue()
    agree(record, worked(2000, 1, factors("crude", 850, 100, 0)[0], 0, 850))
    assert record["result"]["temperature"] == 100 and record["closing"]["fault_iv"] == 10**9


def test_a_batch_without_flow_gives_a_ticket_of_zeros():
    agree(Meter(meter__meter_factor=1.002).flow(0, 5).issue(), worked(0, 1, 1, 0, 0))


def test_opening_a_batch_first_tickets_whatever_has_passed():
    meter = Meter().flow(0, 10).login()
    assert meter.command("open_batch", 1) == 0
    record = meter.flow(2500).issue("open_batch")
    assert (record["opened"], record["closed"], record["result"]["iv"]) == (MARCH_2 + 10, MARCH_2 + 11, 2.5)


def test_a_ticket_names_the_parties_the_checksums_and_the_newest_event():
    parties = {key: (key + "é" * 16).encode()[:32].decode(errors="ignore") for key in formats.PARTIES}
    meter = Meter(**{"ticket__" + key: text for key, text in parties.items()})
    record, events = meter.flow(1).issue(), meter.ledger.logs[formats.EVENTS]
    assert (record["site"], record["name"], record["parties"]) == ("Example LACT", "M1", parties)
    assert record["firmware_checksum"] == rig.FIRMWARE[:8] and record["result"]["api_gravity"] == 34.8
    assert (record["event_sequence"], record["event_hash"]) == (events.newest, events.hash)


@pytest.mark.parametrize(
    ("schedule", "days"), [("none", []), ("monthly", [2, 31, 62]), ("daily", list(range(1, 65)))]
)
def test_a_schedule_closes_batches_at_the_contract_hour(schedule, days):
    start = 1832846700  # 2028-01-30 07:00 at UTC-5:05, so that the second month has 29 days
    site = {"site": {"contract_hour": 7, "utc_offset_minutes": -305}}
    meter = Meter(site, time=start, ticket__schedule=schedule).flow(1000, 64 * 4, 21600)
    tickets = meter.records(formats.TICKETS)
    assert [t["closed"] for t in tickets] == [start + 86400 * day for day in days]
    assert all(t["reason"] == "schedule" for t in tickets)
    assert [t["result"]["iv"] for t in tickets] == [(t["closed"] - t["opened"]) / 21600 for t in tickets]
