"""The schedule, and starting up."""

import random

import pytest

from flowcomp.device import selftest
from flowcomp.mpms import oil
from host_tests.rig import Refusal, Rig, plain_run, settings
from host_tests.virtual import Board


def passed(rig, n=1):
    """Pulses that the plant has given since it started."""
    return int(rig.board.plant.lines[n - 1].pulses) - 4294900000


@pytest.mark.parametrize("start_us", [0, 2**30 - 5_000_000, 2**30 * 1000 - 5_000_000])
@pytest.mark.parametrize("period", [50, 333])
def test_cycles_do_not_drift_however_late_each_starts_and_across_both_wraps(start_us, period):
    rig, jitter = Rig(settings({"site.cycle_ms": period}), Board(us=start_us)), random.Random(1)
    end = start_us + 60 * period * 5000
    while rig.board.us < end:
        rig.board.us = min(rig.board.us + jitter.randrange(1, period * 900), end)
        rig.settle()
    assert (rig.computer.cycles, rig.computer.overruns, rig.computer.uptime) == (301, 0, period * 300 // 1000)
    assert rig.totals()["pulses"] == passed(rig)
    assert rig.computer.runs[0].meter.rate == pytest.approx(500, rel=0.04)


@pytest.mark.parametrize("stall", [1, 1200])
def test_an_overrun_is_counted_and_loses_no_pulses(stall):
    rig = Rig().run(1).run(stall, stall).run(0.5)
    assert (rig.computer.overruns, rig.alarms(0)) == (4 * stall - 1, ["overrun"])
    assert rig.totals()["pulses"] == passed(rig) > 1100 * stall
    assert rig.run(11).alarms(0) == []


def test_eight_runs_each_have_their_own_product_and_units():
    products = ["crude", "refined", "lube", "ngl", "mtbe", "gasohol", "special", "crude"]
    runs = [
        plain_run(n, product=product, units="metric" if n % 2 else "usc", pressure__range=[0, 6000])
        | {"base_density": 510 if product == "ngl" else 850, "alpha60": 8e-4}
        for n, product in enumerate(products, 1)
    ]
    rig = Rig(settings(runs=runs)).run(10)
    assert [rig.alarms(n) for n in range(9)] == [[]] * 9
    assert [rig.totals(n)["iv"] for n in range(1, 9)] == pytest.approx([80 / 360, 500 / 360] * 4, rel=0.02)
    assert len({run.factors.ctpl for run in rig.computer.runs}) == 8


@pytest.mark.parametrize("part", ["update", "cycle"])
def test_an_exception_in_one_run_stops_no_other_and_loses_no_pulses(monkeypatch, part):
    rig = Rig(settings(runs=[plain_run(1), plain_run(2)])).run(1)
    with monkeypatch.context() as patch:
        run = rig.computer.runs[0]
        patch.setattr(run.factors if part == "update" else run, part, lambda *_: 1 / 0)
        rig.run(1)
        assert (rig.alarms(1), rig.alarms(2)) == (["run_error"], [])
        assert b"ZeroDivisionError" in rig.read(1966, "68s")
    rig.run(1)
    assert rig.totals(1)["pulses"] == rig.totals(2)["pulses"] == passed(rig)


def test_only_a_completed_cycle_feeds_the_watchdog(monkeypatch):
    rig = Rig().run(1)
    rig.may_fail = True
    monkeypatch.setattr(rig.board, "latch", lambda raw: 1 / 0)
    assert (rig.run(1).board.feeds, rig.alarms(0)) == (5, ["firmware_error"])


def test_the_console_is_locked_with_the_seal():
    rig = Rig()
    for line, locked in (("seal", True), ("unseal", False)):
        rig.board.command(line)
        assert rig.run(1).board.console_locked == locked


def assert_not_metering(rig, capsys, why):
    assert why in capsys.readouterr().out.partition("flowcomp: not metering: ")[2]
    assert why.encode() in rig.read(220, "200s")
    assert (rig.alarms(0), rig.read(4, "H")) == (["not_metering"], 0)
    with pytest.raises(Refusal, match="^4: not metering"):
        rig.read(1100, "f")


def test_a_wrong_example_at_boot_stops_metering_and_says_why(monkeypatch, capsys):
    monkeypatch.setattr(oil, "exp", lambda x: 2.718281**x)
    rig = Rig().run(1)
    assert_not_metering(rig, capsys, "self-test failed: MPMS 11.1.6.1 example 4")
    assert not any(rig.board.store.data)


def test_single_precision_stops_metering_and_says_why(monkeypatch, capsys):
    class Single(float):
        def __add__(self, other):
            return self if other < 2**-24 else float(self) + other

    monkeypatch.setattr(selftest, "float", Single, raising=False)
    assert_not_metering(Rig().run(1), capsys, "floats are not 64-bit")


def test_a_damaged_site_stops_metering_and_says_why(capsys):
    assert_not_metering(Rig(settings().encode()[:-1]).run(1), capsys, "the settings are damaged")
