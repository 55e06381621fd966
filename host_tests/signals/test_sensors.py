import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp.settings import alarms
from flowcomp.signals.channel import configured
from flowcomp.signals.densimeter import densimeter
from flowcomp.signals.rtd import thermometer
from host_tests.rig import plain_run, settings

A, B, C = 3.9083e-3, -5.775e-7, -4.183e-12
FAILED, LIMIT = alarms.PRESSURE, alarms.PRESSURE << 1


def scope(**changes):
    return settings(runs=[plain_run(**changes)]).runs[0]


def pressure(**changes):
    return configured(scope(**changes), "pressure.", FAILED, 0.0, True, 14.696)


@pytest.mark.parametrize(("ohms", "celsius"), [(80.3063, -50), (100, 0), (138.5055, 100), (18.5201, -200)])
def test_a_pt100_reads_as_in_iec_60751(ohms, celsius):
    assert thermometer(100, A, B, C, False)(ohms) == pytest.approx(celsius, abs=2e-4)


@given(st.floats(-195, 840), st.sampled_from([25.5, 100.0, 1000.0]), st.floats(0.999, 1.001))
def test_the_equation_is_inverted_for_any_r0_and_a_sensors_own_constants(t, r0, trim):
    a, b = A * trim, B / trim
    ohms = r0 * (1 + a * t + b * t**2 + (C * (t - 100) * t**3 if t < 0 else 0))
    assert thermometer(r0, a, b, C, False)(ohms) == pytest.approx(t, abs=1e-9)
    assert thermometer(r0, a, b, C, True)(ohms) == pytest.approx(32 + 1.8 * t, abs=2e-9)


@pytest.mark.parametrize("ohms", [0.0, 5.0, -1.0, 400.0, 1e9, math.inf, math.nan])
def test_an_open_or_shorted_rtd_gives_no_temperature(ohms):
    assert math.isnan(thermometer(100, A, B, C, False)(ohms))


def test_the_steepest_constants_allowed_never_take_the_root_of_a_negative_number():
    convert = thermometer(100, 3e-3, -1e-6, 0, False)
    assert [math.isnan(convert(ohms)) for ohms in (300, 390)] == [False, True]


@pytest.mark.parametrize(
    ("milliamps", "psig", "bits"),
    [(4, 0, 0), (12, 250, 0), (20, 500, 0), (3.8, -6.25, 0), (20.5, 515.625, 0)]
    + [(3.7, -9.375, LIMIT), (20.8, 525, LIMIT), (3.6, -12.5, LIMIT), (21, 531.25, LIMIT)],
)
def test_a_loop_measures_and_saturates_by_namur(milliamps, psig, bits):
    channel = pressure()
    assert (channel.read({"loop1": milliamps}), channel.value) == (bits, pytest.approx(psig, abs=1e-9))


@pytest.mark.parametrize("milliamps", [0.0, 3.59, 21.01, math.nan])
@pytest.mark.parametrize(("fallback", "stands_in"), [("last_good", 250), ("default", 90)])
def test_a_failed_loop_raises_its_alarm_and_falls_back(milliamps, fallback, stands_in):
    channel = pressure(pressure__fallback=fallback, pressure__default=90)
    assert (channel.read({"loop1": milliamps}), channel.value) == (FAILED, 90)
    channel.read({"loop1": 12.0})
    assert (channel.read({"loop1": milliamps}), channel.value) == (FAILED, stands_in)


def test_an_absolute_transmitter_gives_gauge_pressure():
    channel = pressure(pressure__absolute=True)
    channel.read({"loop1": 12.0})
    assert channel.value == pytest.approx(250 - 14.696)


def test_a_reading_past_an_alarm_limit_is_still_used():
    channel = pressure(pressure__low=100, pressure__high=200, pressure__range=[500, 0])
    assert [(channel.read({"loop1": ma}), channel.value) for ma in (18, 16, 12)] == [
        (LIMIT, 62.5),
        (0, 125),
        (LIMIT, 250),
    ]


def test_an_override_is_never_passed_off_as_a_reading():
    channel = pressure(pressure__override=77)
    assert (channel.read({"loop1": 12.0}), channel.value) == (alarms.OVERRIDE, 77)


def tube(model, constants, **more):
    keys = {f"densimeter__{key}": value for key, value in (constants | more).items()}
    return densimeter(scope(densimeter__input="period1", densimeter__model=model, **keys), 95.0)


SOLARTRON = {"k0": -1107.86, "k1": -0.252754, "k2": 1.17101e-3, "k18": -1.80459e-5, "k19": 1.51725e-2}
SOLARTRON |= {"k20a": 5.64682e-6, "k20b": -1.25741e-6, "k21a": 0.155537, "k21b": -2.32351e-3}


@pytest.mark.parametrize(
    ("certificate", "dt", "p"),
    [
        ({}, 10, 10),
        ({"certificate_pressure": "bar_absolute_less_1"}, 10, 9.95),
        ({"certificate_pressure": "kPa"}, 10, 1000),
        ({"certificate_pressure": "psi", "certificate_temperature": "F"}, 18, 1000 / 6.894757),
        ({"reference_temperature": 15}, 15, 10),
    ],
)
def test_solartron_at_30_c_and_10_bar_in_each_certificates_units(certificate, dt, p):
    k = SOLARTRON
    d = k["k0"] + k["k1"] * 1400 + k["k2"] * 1400**2
    d = d * (1 + k["k18"] * dt) + k["k19"] * dt
    d = d * (1 + (k["k20a"] + k["k20b"] * p) * p) + (k["k21a"] + k["k21b"] * p) * p
    assert tube("solartron", k, **certificate)(1400, 86, 1000 / 6.894757) == pytest.approx(d, rel=1e-11)


def test_sarasota():
    x = (950 - 802.1) / 802.1  # 800 + 0.2 × 10 °C + 0.01 × 10 bar
    convert = tube("sarasota", {"d0": 2000, "t0": 800, "k": 1.1, "ct": 0.2, "cp": 0.01})
    assert convert(950, 86, 1000 / 6.894757) == pytest.approx(2000 * x * (2 + 1.1 * x), rel=1e-11)


def test_ugc_in_grams_per_cubic_centimetre():
    k = {"k0": -1.2, "k1": 1e-4, "k2": 2e-6, "kp1": 1e-6, "kp2": 2e-6, "kp3": 3e-6}
    k |= {"kt1": -1e-4, "kt2": -2e-4, "kt3": 1e-5}
    convert = tube("ugc", k, certificate_density="g/cm3", certificate_pressure="psi", reference_pressure=50)
    expected = 0.9 + (1e-6 + 1.8e-6 + 2.43e-6) * 100 + (-1e-4 - 1.8e-4 + 8.1e-6) * 10
    assert convert(1000, 86, 150) == pytest.approx(1000 * expected, rel=1e-11)


@pytest.mark.parametrize("period", [0.0, -5.0, 1e9, math.nan])
def test_a_silent_tube_gives_no_density(period):
    assert math.isnan(tube("solartron", SOLARTRON)(period, 60, 0))
