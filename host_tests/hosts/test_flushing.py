"""Nobody flushes the records by accident."""

import pytest

from flowcomp.hosts import registers
from flowcomp.hosts.session import Session
from flowcomp.records import formats
from host_tests import rig
from host_tests.records import books
from host_tests.records.test_tickets import NAN, Meter
from host_tests.tools.records import history

CLOSE, RELEASE = bytes.fromhex("05 038E FF00"), bytes.fromhex("05 038E 0000")
SCANS = {
    "close coil": lambda meter: meter.ask(CLOSE),
    "close register": lambda meter: meter.command("close_batch", 1),
    "open": lambda meter: meter.command("open_batch", 1),
    "both coils": lambda meter: meter.ask(bytes.fromhex("0F 038E 0002 01 03")),
    "clock": lambda meter: meter.command("set_clock", meter.board.time() - meter.board.time() % 2),
    "setting": lambda meter: meter.set("meter.meter_factor", "d", 1.002),
    "revision": lambda meter: meter.command("revise_ticket", 1, 860.0, NAN, NAN, 0.5),
    "acknowledgement": lambda meter: meter.command("acknowledge_alarms", 0),
    "login": lambda meter: meter.login(),
    "maintenance": lambda meter: meter.command("end_maintenance", 1),
}


def heads(meter):
    return [ring.newest for ring in meter.ledger.logs[: formats.HOURLY]]


def metering(**run):
    meter = Meter({"site.cycle_ms": 5000}, **run).flow(1000000, step=5)
    meter.issue()
    return meter


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("drip", [0, 1])
def test_a_command_that_is_held_and_changes_nothing_is_recorded_once_at_most(scan, drip):
    meter = metering(meter__low_flow_cutoff=100).flow(drip, 3, step=5)
    SCANS[scan](meter)
    before = heads(meter)
    for _ in range(300):
        SCANS[scan](meter.flow(drip, step=5))
    assert heads(meter) == before and before[formats.TICKETS] <= 2
    meter.flow(5000, step=5).issue()
    books.balance(meter.ledger)


def test_a_deliberate_close_of_an_empty_batch_gives_its_ticket():
    meter = metering()
    assert [meter.command("close_batch", 1) for _ in range(2)] == [2, 0]
    meter.set("ticket.seal_on", "32s", b"4418")
    assert meter.command("close_batch", 1) == 3
    assert meter.flow(0, 180, step=5).login().command("close_batch", 1) == 4
    assert meter.flow(1, step=5).command("close_batch", 1) == 5


def test_a_repeated_revision_answers_with_the_one_that_stands():
    meter = metering()
    numbers = [meter.command("revise_ticket", 1, density, NAN, NAN, NAN) for density in (860, 860, 870, 860)]
    assert numbers == [2, 2, 3, 4]


def test_a_coil_held_on_while_it_flows_overwrites_no_unread_ticket(tmp_path):
    meter = metering()
    for _ in range(99):
        meter.flow(1000, step=5).ask(CLOSE)
    for _ in range(300):
        with pytest.raises(rig.Refusal, match="^1: the coil seems held on"):
            meter.flow(1000, step=5).ask(CLOSE)
    assert meter.records(formats.TICKETS)[0]["result"]["iv"] == 1000
    meter.ask(RELEASE)
    meter.ask(CLOSE)
    assert meter.records(formats.TICKETS)[-1]["result"]["iv"] == 300


def close(meter, times):
    for _ in range(times):
        meter.flow(1000, step=5).issue()
    return "records_unread" in meter.flow(0, step=5).alarms(0)


def test_the_alarm_comes_with_a_quarter_of_the_log_left_and_ends_with_a_collection(tmp_path):
    meter = metering()
    assert [close(meter, times) for times in (73, 1)] == [False, True]
    with history.device(meter) as device:
        device.record(formats.TICKETS, 75)  # as `batch close` does; it saves none of the older ones
    assert close(meter, 0) and meter.read(registers.UNREAD_AT + 6, "I") == 1
    history.collect(meter, tmp_path / "site.sqlite")
    assert [close(meter, times) for times in (0, 74, 1)] == [False, False, True]


def test_reading_newest_first_or_from_halfway_counts_too():
    meter = metering()
    close(meter, 79)
    with history.device(meter) as device:
        for number in range(80, 20, -1):
            device.record(formats.TICKETS, number)
        assert close(meter, 0) and not close(meter, 40)


def test_a_collection_that_a_power_cut_made_the_device_forget_is_made_good_by_the_next(tmp_path):
    meter = metering()
    close(meter, 80)
    history.collect(meter, tmp_path / "site.sqlite")
    meter = meter.restarted().run(5)
    assert "records_unread" in meter.alarms(0)
    assert history.collect(meter, tmp_path / "site.sqlite").new[formats.TICKETS] == 0
    assert "records_unread" not in meter.run(5).alarms(0)


def test_an_enron_host_that_reads_the_hours_keeps_the_alarm_away():
    running = rig.Rig(rig.settings({"modbus.dialect": "enron"}, [rig.plain_run()])).run(810 * 3600, 3600)
    assert "records_unread" in running.run(5).alarms(0)
    for index in range(1, 811):
        running.app.server.answer(bytes.fromhex("03 02BE") + index.to_bytes(2), Session("tcp"))
    assert "records_unread" not in running.run(5).alarms(0)
