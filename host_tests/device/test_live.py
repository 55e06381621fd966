"""Provings by the whole firmware, on the simulated plant and a virtual clock."""

import itertools

import pytest

from boards.simulation.plant import TRUE_FACTOR
from flowcomp.proving import fields, stored
from flowcomp.proving.sequencer import REASONS, STATES
from flowcomp.records import formats
from flowcomp.runtime import values
from flowcomp.settings import prover as schema
from host_tests import rig

SMALL = {"prover.type": "small_volume", "prover.detector_temperature.input": "rtd6"}
MASTER = {"prover.type": "master_meter", "prover.input": "pulse8", "prover.k_factor": 30000}
METRIC = {
    "site.units": "metric",
    "prover.base_volume": 0.25,
    "prover.outside_diameter": 273,
    "prover.wall_thickness": 9.5,
    "prover.pressure.range": [0, 7000],
}
PROVERS = {
    "pipe": {},
    "bidirectional": {"prover.type": "bidirectional", "prover.base_temperature": "20C"},
    "small_volume": SMALL
    | {"prover.base_volume": 0.05, "prover.linear_expansion": 8e-7, "proving.passes": 3},
    "master_meter": MASTER | {"prover.meter_factor": 0.9985, "proving.min_pulses": 50000},
}
CURVE = [[100.0, 0.999], [400.0, 1.001], [600.0, 1.001], [900.0, 1.003]]


def site(keys=(), **run):
    return rig.Rig(rig.settings(rig.PROVER | dict(keys), [rig.plain_run(**run)])).login().run(1)


def status(computer):
    state, reason, _, runs, busy = computer.read(400, "H", 5)
    return {"state": STATES[state - 1], "reason": REASONS[reason], "runs": runs, "busy": busy}


def run_until(computer, condition):
    for _ in range(4000):
        if condition(status(computer)):
            return
        computer.run(0.25)
    raise AssertionError(status(computer))


def finish(computer):
    """The stored report."""
    run_until(computer, lambda now: not now["busy"])
    return computer.records(formats.PROVINGS)[-1]["report"]


def prove(computer, n=1):
    computer.login().command("start_proving", n)
    return finish(computer)


def factor(computer, n=1):
    return computer.computer.settings.runs[n - 1]["meter.meter_factor"]


@pytest.mark.parametrize("metric", [False, True])
@pytest.mark.parametrize("product", ["crude", "ngl"])
@pytest.mark.parametrize("kind", PROVERS)
def test_every_kind_of_prover_finds_the_meters_error(kind, product, metric):
    computer = site(
        (METRIC if metric else {}) | PROVERS[kind],
        product=product,
        base_density=510.0 if product == "ngl" else 850.0,
        meter__k_factor=200000 if metric else 30000,
        pressure__range=[0, 7000 if metric else 1000],
    )
    computer.board.command("temperature 35" if metric else "temperature 95")  # so that the steel matters
    report = prove(computer)
    assert report["results"]["accepted"] and report["results"]["meter_factor"] == TRUE_FACTOR
    assert report["results"]["run_factors"] == pytest.approx([TRUE_FACTOR] * 5, abs=0.00005)
    assert stored.results(stored.recalculate(report)) == report["results"]


def test_a_factor_takes_effect_only_when_accepted_and_goes_through_the_audit_trail():
    computer = site()
    prove(computer)
    computer = computer.restarted(after=60).login()
    assert factor(computer) == 1.0
    with pytest.raises(rig.Refusal, match="no factor of that proving"):
        computer.command("accept_proving", 2)
    computer.command("accept_proving", 1)
    assert factor(computer.restarted()) == TRUE_FACTOR
    events = [(e["kind"], e["port"], e["old"], e["new"]) for e in computer.records(formats.EVENTS)]
    at = events.index(("proving_accepted", "tcp", 1, TRUE_FACTOR))
    assert events[at + 1] == ("setting_changed", "tcp", 1.0, TRUE_FACTOR)


def test_metering_goes_on_through_a_proving():
    computer = site()
    prove(computer)
    assert computer.totals()["pulses"] == site().run(computer.board.us / 1e6 - 1).totals()["pulses"]


def test_a_sealed_site_can_prove_but_not_accept():
    computer = site()
    computer.board.seal = True
    assert prove(computer)["results"]["accepted"]
    with pytest.raises(rig.Refusal, match="seal switch open"):
        computer.command("accept_proving", 0)
    computer.board.seal = False
    computer.command("accept_proving", 0)
    assert factor(computer) == TRUE_FACTOR


@pytest.mark.parametrize(("true", "used"), [(1.0021, 1.0021), (1.003, 1.0)])
def test_auto_accept_takes_a_factor_that_passes_even_under_the_seal(true, used):
    computer = site({"proving.auto_accept": True})
    computer.board.seal = True
    computer.board.command(f"factor {true}")
    assert prove(computer)["results"]["meter_factor"] == true
    assert factor(computer) == used and computer.read(418, "I") == 0


def test_a_composite_meter_gets_the_composite_factor():
    computer = site({"proving.max_shift": 0.01}, meter__composite=True)
    prove(computer)
    computer.command("accept_proving", 0)
    assert factor(computer) == 1.0028  # CPL of 850 kg/m³ crude at 75 °F and 150 psig is 1.0008


def test_the_second_run_can_be_proved_alone():
    computer = rig.Rig(rig.settings(rig.PROVER, [rig.plain_run(1), rig.plain_run(2)]))
    computer.board.command("factor 0.9985 2")
    prove(computer, 2)
    computer.command("accept_proving", 0)
    assert (factor(computer, 1), factor(computer, 2)) == (1.0, 0.9985)


def test_a_curve_moves_through_the_point_proved_even_if_the_flow_starts_late():
    computer = site(meter__meter_factor_curve=CURVE)
    computer.board.command("flow 0")
    computer.run(5).command("start_proving", 1)
    computer.run(5).board.command("flow 500")
    assert finish(computer)["setup"]["previous_meter_factor"] == 1.001
    computer.command("accept_proving", 0)
    moved = computer.computer.settings.runs[0]["meter.meter_factor_curve"]
    assert moved == [[100.0, 1.0], [400.0, 1.002], [600.0, 1.002], [900.0, 1.004]]


def test_the_meters_settings_are_held_during_a_proving_and_a_later_change_voids_its_factor():
    computer = site()
    computer.command("start_proving", 1)
    with pytest.raises(rig.Refusal, match="abort it first"):
        computer.set("meter.k_factor", "d", 1001.0)
    finish(computer)
    computer.set("meter.k_factor", "d", 1001.0)
    with pytest.raises(rig.Refusal, match="no factor"):
        computer.command("accept_proving", 0)


def test_a_proving_never_mixes_two_products():
    computer = site()
    computer.command("start_proving", 1)
    computer.set("product", "H", 1)
    computer.run(3).command("close_batch", 1)
    assert finish(computer)["detail"] == "the product changed"
    computer.run(1).set("product", "H", 0)
    with pytest.raises(rig.Refusal, match="waits for the next batch"):
        computer.command("start_proving", 1)


def plant(line):
    return lambda computer: computer.board.command(line)


def swap_the_detectors(computer):
    launch = computer.board.prover.launch
    computer.board.prover.launch = lambda meter, reverse: launch(meter, not reverse)


UPSETS = [
    ("operator", {}, lambda computer: computer.command("abort_proving")),
    ("timeout", {"proving.timeout_seconds": 20}, plant("fail detector2")),
    ("detector_stuck", {}, plant("short detector1")),
    ("detector_bounce", {}, plant("bounce detector2")),
    ("detector_order", {}, swap_the_detectors),
    ("sensor_failed", {}, plant("fail rtd1")),
    ("sensor_failed", {}, plant("short loop7")),
    ("unstable", {}, plant("flow 300")),
    ("unstable", {}, plant("temperature 80")),
    ("no_pulses", MASTER | {"proving.min_pulses": 1000, "proving.timeout_seconds": 20}, plant("fail pulse8")),
    ("not_calculable", {}, lambda computer: setattr(computer.board.prover, "hits", None)),
]


@pytest.mark.parametrize(("reason", "keys", "upset"), UPSETS)
def test_an_upset_aborts_with_its_reason_and_keeps_the_runs_so_far(reason, keys, upset):
    computer = site(keys)
    computer.command("start_proving", 1)
    run_until(computer, lambda now: now["runs"] == 1)
    upset(computer)
    report = finish(computer)
    assert (report["aborted"], status(computer)["reason"]) == (reason, reason)
    assert len(report["results"]["run_factors"]) == 1 and not report["results"]["accepted"]
    assert [e["new"] for e in computer.records(formats.EVENTS) if e["kind"] == "proving_aborted"] == [reason]
    assert computer.read(418, "I") == 0


def test_a_bounce_within_the_debounce_time_is_ignored():
    computer = site({"proving.debounce_seconds": 0.01})
    computer.board.command("bounce detector1")
    assert prove(computer)["results"]["meter_factor"] == TRUE_FACTOR


def test_a_power_cut_aborts_a_proving_and_another_can_follow():
    computer = site()
    computer.command("start_proving", 1)
    computer = computer.run(20).restarted(after=5)
    assert status(computer) == {"state": "aborted", "reason": "power_cut", "runs": 0, "busy": 0}
    assert [e["new"] for e in computer.records(formats.EVENTS) if e["kind"] == "proving_aborted"] == [
        "power_cut"
    ]
    assert prove(computer)["results"]["accepted"]


def test_a_report_waits_for_a_failed_store():
    computer = site()
    computer.command("start_proving", 1)
    computer.board.store.broken = True
    run_until(computer, lambda now: now["state"] == "finished")
    assert status(computer.run(1))["busy"]
    computer.board.store.broken = False
    assert finish(computer)["results"]["accepted"]


@pytest.mark.parametrize(("failures", "reports"), [(3, 1), (1000, 0)])
def test_a_report_waits_a_while_for_memory(monkeypatch, failures, reports):
    def pack(*arguments):
        if next(calls) < failures:
            raise MemoryError
        return real(*arguments)

    calls, real, computer = itertools.count(), stored.packing, site()
    computer.may_fail = True
    monkeypatch.setattr(stored, "packing", pack)
    computer.command("start_proving", 1)
    run_until(computer, lambda now: not now["busy"])
    assert len(computer.records(formats.PROVINGS)) == reports
    assert "firmware_error" in computer.alarms(0)


def test_the_last_twenty_reports_are_kept():
    computer = site()
    for _ in range(23):
        computer.command("start_proving", 1)
        computer.command("abort_proving")
        computer.run(0.25)
    assert [record["sequence"] for record in computer.restarted().records(formats.PROVINGS)] == [
        *range(4, 24)
    ]


def test_twenty_runs_that_never_agree_are_stored_and_rejected():
    keys = {"proving.max_runs": 20, "prover.base_volume": 0.1, "proving.flow_tolerance_percent": 50}
    computer = site(SMALL | keys, product="ngl", base_density=510.0, equilibrium_pressure__fixed=100)
    computer.command("start_proving", 1)
    for done in range(1, 21):
        run_until(computer, lambda now, done=done: now["runs"] == done)
        computer.board.command(f"factor {1 + done % 2 / 500}")
    results = finish(computer)["results"]
    assert len(results["run_factors"]) == 20 and not results["accepted"]


def test_the_largest_possible_report_fits_its_record():
    def longest(setting):
        if setting.kind == "choice":
            return max(setting.limits, key=len)
        return {"text": "x" * 32, "flag": True, "number": 0.1}.get(setting.kind) or setting.limits[1]

    computer = site(SMALL, equilibrium_pressure__fixed=0)
    report = prove(computer)
    report["setup"] = {setting.key: longest(setting) for setting in fields.SETUP}
    report["runs"] = {key: column[:1] * schema.MAX_RUNS for key, column in report["runs"].items()}
    report["results"] |= {"runs_used": [20] * schema.MAX_RUNS, "run_factors": [1.0] * schema.MAX_RUNS}
    report |= {"aborted": max(REASONS, key=len), "detail": "°" * 100}
    room = next(int(code[:-1]) for name, code, _, _ in formats.PROVING if name == "report")
    assert len(values.pack(report)) <= room
