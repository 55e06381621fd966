import random
import struct
import zlib

import pytest

from flowcomp.hosts import files
from flowcomp.records import formats, opening
from flowcomp.records.ledger import Ledger
from flowcomp.settings import alarms
from host_tests import rig
from host_tests.records import books, cuts
from host_tests.virtual import MARCH_2, Board, Store

# Where the two copies lie on a board for two runs, by docs/reference/storage-format.md.
STATES, CHECKPOINTS, LOGS, END = (0, 14336), (28672, 29112), 29552, 1019681
SITE = rig.settings(runs=[rig.plain_run()])


def boot(store, site=SITE, max_runs=2, time=MARCH_2, **options):
    return rig.Rig(site, Board(store, time, max_runs), **options)


@pytest.fixture
def used():
    """It has a ticket, an hour, and ten minutes that are only in the checkpoint."""
    running = boot(Store(1 << 20)).run(600, 600).login()
    running.command("close_batch", 1)
    return running.run(3600, 600)


def length(store, address):
    return 10 + struct.unpack_from(">H", store.data, address + 4)[0]


def spoil(store, *addresses):
    for address in addresses:
        store.data[address + 20] ^= 4


def alarm_records(running, bit):
    return [r for r in running.records(formats.ALARMS) if r["run"] == 0 and 1 << r["bit"] == bit]


def test_two_runs_fit_in_two_chips_and_one_byte_less_is_refused():
    assert END <= 1048576
    assert boot(Store(END)).alarms(0) == []
    small = boot(Store(END - 1)).login()
    assert f"needs {END} bytes" in small.computer.status and not any(small.board.store.data)
    with pytest.raises(rig.Refusal, match="too small"):
        small.command("reset_store", 12345)


@pytest.mark.parametrize("address", STATES + CHECKPOINTS)
def test_a_flipped_bit_in_any_byte_of_one_copy_loses_nothing(used, address):
    store, before = used.board.store, cuts.whole(used.ledger)
    for at in range(address, address + length(store, address)):
        store.data[at] ^= 1 << at % 8
        ledger = Ledger(store, 2)
        assert opening.restore(ledger) == ["copy_repaired"]
        assert cuts.whole(ledger) == before
        store.data[at] ^= 1 << at % 8


@pytest.mark.parametrize("pair", [STATES, CHECKPOINTS, STATES[::-1], CHECKPOINTS[::-1]])
def test_a_bad_copy_is_reported_and_mended_before_the_other_can_go_bad(used, pair):
    spoil(used.board.store, pair[0])
    second = used.restarted()
    assert "copy_repaired" in second.events(formats.ACCESS)
    spoil(used.board.store, pair[1])
    third = second.restarted()
    assert third.totals() == used.totals() and books.site_alarms(third) == []


def test_with_both_checkpoints_gone_totals_go_on_from_the_last_record_under_an_alarm(used):
    spoil(used.board.store, *CHECKPOINTS)
    after = used.restarted()
    assert 0 < after.totals()["pulses"] == after.records(formats.HOURLY)[0]["closing"]["pulses"]
    assert books.site_alarms(after) == ["record_damaged"] and "checkpoint_lost" in after.events()
    after.login().command("acknowledge_alarms", 0)
    assert books.site_alarms(after) == []


def test_a_flipped_bit_in_any_byte_of_a_record_is_reported_and_the_record_never_used(used):
    store, ring = used.board.store, used.ledger.logs[formats.TICKETS]
    start = store.data.index(ring.read(1))
    request = struct.pack(">BBBHHH", 20, 7, 6, files.record_file(formats.TICKETS, 1), 0, 4)
    for at in range(start, start + ring.size):
        store.data[at] ^= 1 << at % 8
        with pytest.raises(rig.Refusal, match="8: record 1 is damaged"):
            used.ask(request)
        store.data[at] ^= 1 << at % 8
    assert books.site_alarms(used) == ["record_damaged"]
    spoil(store, start)
    with pytest.raises(rig.Refusal, match="ticket 1 is damaged"):
        used.login().command("revise_ticket", 1, 860.0, *[float("nan")] * 3)
    assert used.command("close_batch", 1) == 2


def test_a_whole_record_in_anothers_place_is_damage(used):
    ring, store = used.ledger.logs[formats.EVENTS], used.board.store
    at = store.data.index(ring.read(2))
    store.data[at : at + ring.size] = ring.read(1)
    with pytest.raises(formats.Damaged, match="another record"):
        ring.read(2)


def newer_format(store):
    for address in STATES:
        end = address + length(store, address)
        store.data[address + 3] = 2
        store.data[end - 4 : end] = struct.pack(">I", zlib.crc32(store.data[address : end - 4]))


def fill(store, data):
    store.data[:] = data.ljust(store.size, b"\0")


UNREADABLE = {
    "both states damaged": (lambda store: spoil(store, *STATES), "damaged"),
    "a newer format": (newer_format, "format 2"),
    "all but the logs erased": (lambda store: fill(store, bytes(LOGS) + store.data[LOGS:]), "damaged"),
    "noise": (lambda store: fill(store, random.Random(1).randbytes(store.size)), "something else"),
    "a short note": (lambda store: fill(store, b"Field notes of another product"), "something else"),
    "one last byte": (lambda store: fill(store, bytes(END - 1) + b"x"), "something else"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_an_unreadable_store_is_left_as_it_is_while_metering_goes_on_under_an_alarm(used, case):
    harm, reason = UNREADABLE[case]
    harm(used.board.store)
    before = bytes(used.board.store.data)
    after = used.restarted().run(7200, 600).login()
    with pytest.raises(rig.Refusal, match="4: the store failed"):
        after.command("close_batch", 1)
    assert (
        books.site_alarms(after) == ["store_failed", "totals_not_restored"]
        and reason in after.computer.status
    )
    assert after.totals()["pulses"] > 0 and used.board.store.data == before


@pytest.mark.parametrize("max_runs", [1, 8])
def test_the_store_of_another_kind_of_board_is_left_as_it_is(max_runs):
    store = boot(Store()).run(600, 600).board.store
    before = bytes(store.data)
    assert "another number of runs" in boot(store, max_runs=max_runs).run(10).computer.status
    assert store.data == before


def test_stored_settings_of_a_newer_firmware_stop_the_metering_and_leave_the_store(used):
    with used.ledger:
        body = b"FCS\x02" + used.ledger.kept["settings"][4:-4]
        used.ledger.kept["settings"] = body + struct.pack(">I", zlib.crc32(body))
    before = bytes(used.board.store.data)
    after = used.restarted().run(10)
    assert books.site_alarms(after)[0] == "not_metering" and "format 2" in after.computer.status
    assert used.board.store.data == before


def test_a_reset_keeps_what_was_counted_since_power_up_and_says_that_it_happened(used):
    spoil(used.board.store, *STATES)
    after = used.restarted().run(60, 60).login()
    after.board.seal = True
    with pytest.raises(rig.Refusal, match="seal"):
        after.command("reset_store", 12345)
    after.board.seal = False
    with pytest.raises(rig.Refusal, match="takes the value 12345"):
        after.command("reset_store", 1)
    after.command("reset_store", 12345)
    again = after.run(20).restarted()
    assert books.site_alarms(again) == [] and again.totals() == after.totals()
    assert again.records(formats.EVENTS)[0]["old"] == "unreadable"
    begun = ["store_started", "power_up", "firmware_changed", "password_changed", "settings_loaded"]
    assert again.events() == [*begun, "power_up"]
    assert alarm_records(again, alarms.TOTALS_NOT_RESTORED)[1]["duration"] == 61
    books.balance(again.ledger)


def test_a_readable_store_cannot_be_reset_even_if_it_was_absent_at_power_up(used):
    with pytest.raises(rig.Refusal, match="cannot be reset"):
        used.login().command("reset_store", 12345)
    store = used.board.store
    store.broken = True
    after = used.restarted().run(60, 60).login()
    with pytest.raises(rig.Refusal, match="no chip"):
        after.command("reset_store", 12345)
    store.broken = False
    with pytest.raises(rig.Refusal, match="restart the device"):
        after.run(60, 10).command("reset_store", 12345)
    assert after.restarted().totals() == used.totals()


def test_a_store_that_fails_and_returns_loses_no_pulse_and_no_alarm(used):
    board, steady = used.board, boot(Store()).run(4200, 600)
    board.store.broken = True
    used.run(10, 10)
    board.faults["rtd1"] = "fail"
    used.run(100, 10)
    board.faults.clear()
    assert books.site_alarms(used.run(7090, 10)) == ["store_failed"]
    board.store.broken = False
    after = used.run(60, 10).restarted()
    assert after.totals()["pulses"] == steady.run(7260, 10).totals()["pulses"]
    assert [r["duration"] for r in alarm_records(after, alarms.STORE_FAILED)] == [0, 7200]
    sensor = [r for r in after.records(formats.ALARMS) if r["run"]]
    assert [(r["raised"] - MARCH_2, r["duration"]) for r in sensor] == [(4220, 0), (4220, 100)]
    books.balance(after.ledger)


def test_an_hour_that_the_store_held_open_says_when_it_really_closed(used):
    used.board.store.broken = True
    used.run(7200, 10)
    used.board.store.broken = False
    late = used.run(10, 10).records(formats.HOURLY)[-1]
    assert late["time"] - late["opened"] == late["flowing_seconds"] == 7810


def test_a_failure_that_the_first_retry_mends_is_logged(used):
    used.board.store.broken = True
    used.computer.cycle(0.25)
    used.board.store.broken = False
    assert [r["cleared"] for r in alarm_records(used.run(15), alarms.STORE_FAILED)] == [0, 1]


class Failing(Store):
    """It can be read. Its writes fail half way, once `good` of them have been made."""

    good = float("inf")

    def write(self, address, data):
        self.good -= 1
        super().write(address, data if self.good >= 0 else data[: len(data) // 2])
        if self.good < 0:
            raise OSError("worn out")


@pytest.mark.parametrize("good", range(4))  # the event, the ticket, and each copy of the state
def test_a_ticket_whose_write_fails_at_any_point_is_refused_and_its_number_used_once(good):
    running = boot(Failing()).run(60, 60).login()
    running.board.store.good = good
    with pytest.raises(rig.Refusal, match="worn out"):
        running.command("close_batch", 1)
    running.run(20, 10).board.store.good = float("inf")
    after = running.run(10, 10).restarted()
    assert after.totals() == running.totals() and "batch_closed" not in after.events()
    assert after.login().command("close_batch", 1) == 1
    books.balance(after.ledger)


def test_retries_on_a_failing_store_never_spoil_its_one_good_copy():
    running = boot(Failing()).run(60, 60).login()
    running.board.store.good = 3
    with pytest.raises(rig.Refusal, match="worn out"):
        running.command("close_batch", 1)
    totals = running.totals()
    running.run(20, 10).board.store.good = float("inf")
    assert running.restarted().totals() == totals


def test_a_change_of_firmware_is_logged_though_the_store_took_no_writes_at_power_up():
    first = boot(Failing()).run(60, 60)
    first.board.store.good = 0
    second = first.restarted(firmware=bytes(32))
    first.board.store.good = float("inf")
    events = second.run(10).records(formats.EVENTS)[-2:]
    assert [(event["kind"], event["new"]) for event in events] == [
        ("power_up", MARCH_2 + 60),
        ("firmware_changed", bytes(32)),
    ]
