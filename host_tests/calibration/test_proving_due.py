from host_tests.rig import PROVER, Rig, plain_run, settings
from host_tests.tools.records import history
from host_tests.virtual import MARCH_2, Board

DAY = 86400


def site(keys=(), **limits):
    run = plain_run(meter__k_factor=8400, **{"proving_due__" + key: x for key, x in limits.items()})
    return settings(keys, [run])


def due(rig):
    return "proving_due" in rig.run(2, 1).alarms()


def test_it_is_due_by_time_through_an_outage_until_a_proving_is_noted():
    rig = Rig(site(days=90)).run(1)
    assert not due(rig := rig.restarted(after=90 * DAY - 10))
    assert due(rig.run(10, 1)) and rig.totals()["fault_iv"] == 0
    rig.login().command("note_proving", 1)
    assert not due(rig) and rig.events()[-1] == "proving_noted"


def test_it_is_due_by_volume_until_the_factor_changes():
    rig = Rig(site(volume=10.0))  # 500 bbl an hour, so 72 s
    assert not due(rig.run(66, 1)) and due(rig.run(6, 1))
    rig.login().set("meter.meter_factor", "d", 1.001)
    assert not due(rig)


def test_the_volume_waits_for_the_least_days():
    rig = Rig(site(volume=1.0, least_days=30)).run(20, 1)
    assert not due(rig) and due(rig.restarted(after=30 * DAY))


def test_an_accepted_proving_ends_it_even_with_the_same_factor():
    rig = Rig(site(PROVER, days=1)).login()
    rig.set("meter.meter_factor", "d", 1.002)
    rig = rig.run(1).restarted(after=DAY).login()
    assert due(rig)
    history.prove(rig)
    assert due(rig)
    rig.command("accept_proving", 1)
    assert rig.computer.settings.runs[0]["meter.meter_factor"] == 1.002 and not due(rig)


def test_setting_a_lost_clock_does_not_make_it_due():
    rig = Rig(site(days=90), Board(time=1420070400)).run(1).login()
    rig.command("set_clock", MARCH_2)
    assert not due(rig) and due(rig.restarted(after=90 * DAY))
