import sqlite3
from contextlib import closing

import pytest

from flowcomp.hosts.files import record_file
from flowcomp.records import formats
from flowcomp.records.formats import EVENTS, HOURLY, TICKETS
from flowcomp_tools.errors import BadInput, NoAnswer, Refused
from flowcomp_tools.operating import collecting
from flowcomp_tools.records import archive
from host_tests import rig as rigs
from host_tests.tools.records import history
from host_tests.tools.records.history import collect, problems, sql
from host_tests.virtual import MARCH_2, Board, Store


def held(rig):
    return [
        (ring.log, n, ring.read(n)) for ring in rig.ledger.logs for n in range(ring.oldest(), ring.newest + 1)
    ]


def stored(path):
    return sql(path, "SELECT * FROM records ORDER BY log, sequence")


def close_batches(rig, count):
    for _ in range(count):
        rig.run(5).login().command("close_batch", 1)


def test_the_file_holds_the_devices_own_bytes(file):
    assert stored(file) == held(history.story())
    assert sql(file, "PRAGMA user_version") == [(1,)]
    assert file.read_bytes()[68:72] == b"FCRA"


def test_a_second_collection_fetches_only_what_is_new(file):
    rig, asked = history.story(), set()
    collect(rig, file)
    rig.login().command("close_batch", 1)
    new, losses = collect(rig, file, asked.add)
    assert (new, losses) == ({EVENTS: 1, formats.ACCESS: 1, TICKETS: 1}, [])
    assert len(asked - {1}) == 3
    assert stored(file) == held(rig)
    assert problems(file) == []


@pytest.mark.parametrize("requests", [1, 10, 40, 120])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, NoAnswer])
def test_a_collection_that_is_cut_short_goes_on_where_it_stopped(tmp_path, requests, stop):
    rig, path, asked = history.story(), tmp_path / "new.sqlite", []

    def cut(file):
        asked.append(file)
        if len(asked) > requests:
            raise stop

    with pytest.raises(stop):
        collect(rig, path, cut)
    kept = len(stored(path))
    assert bool(kept) == (requests > 1)
    assert not kept or "cut short" in problems(path)[0]
    assert collect(rig, path).new.total() == len(held(rig)) - kept
    assert stored(path) == held(rig)
    assert problems(path) == []


def test_each_distinct_settings_are_kept_once(file):
    rig = history.story()
    first = rig.computer.settings.public
    collect(rig, file)
    rig.login().set("ticket.buyer", "32s", b"Another")
    collect(rig, file)
    assert {data for (data,) in sql(file, "SELECT data FROM settings")} == {
        first,
        rig.computer.settings.public,
    }


def test_records_overwritten_between_collections_are_a_gap_that_is_reported_once(file):
    rig = history.story()
    close_batches(rig, 103)  # 6 + 103 tickets, of which the device holds 100
    gap = "tickets 7 to 9: overwritten on the device between two collections"
    assert list(map(str, collect(rig, file).losses)) == [gap]
    assert collect(rig, file).losses == []
    assert problems(file) == [gap]
    assert problems(file, allow_gaps=True) == []


def test_records_overwritten_before_the_first_collection_are_only_noted(tmp_path):
    rig, path = history.story(), tmp_path / "new.sqlite"
    close_batches(rig, 96)
    (loss,) = collect(rig, path).losses
    assert (loss.kind, loss.first, loss.last) == ("earlier", 1, 2)
    assert problems(path) == []
    sql(path, "DELETE FROM records WHERE log = 3 AND sequence = 3")
    assert problems(path) == ["ticket 3: missing from the file"]


def test_a_record_overwritten_during_the_collection_is_a_gap(file):
    rig = history.story()
    close_batches(rig, 100)

    def overwrite(number):
        if number == record_file(EVENTS, 50):
            close_batches(rig, 1)

    assert [(loss.log, loss.first, loss.last) for loss in collect(rig, file, overwrite).losses] == [
        (TICKETS, 7, 7)
    ]


def test_a_deleted_record_is_fetched_again_or_else_stays_missing(file):
    rig = history.story()
    sql(file, "DELETE FROM records WHERE log = 3 AND sequence IN (1, 5)")
    close_batches(rig, 96)
    assert collect(rig, file).losses == []
    assert problems(file, allow_gaps=True) == ["ticket 1: missing from the file"]


def test_a_damaged_record_is_named_and_fetched_once_it_reads_again(tmp_path):
    rig, path = history.story(), tmp_path / "new.sqlite"
    at = rig.board.store.data.index(rig.ledger.logs[HOURLY].read(9)) + 60
    rig.board.store.data[at] ^= 1
    said = ["run1.hourly record 9: damaged on the device"]
    assert list(map(str, collect(rig, path).losses)) == problems(path) == said
    assert collect(rig, path) == ({}, [])
    rig.board.store.data[at] ^= 1
    assert collect(rig, path) == ({HOURLY: 1}, [])
    assert problems(path) == []


def another_device():
    return history.flow(rigs.Rig(history.settings(), Board(time=MARCH_2 + 1)), 100)


def a_reset_store():
    return rigs.Rig(history.settings())


def a_smaller_board():
    return rigs.Rig(board=Board(max_runs=1))


@pytest.mark.parametrize("other", [another_device, a_reset_store, a_smaller_board])
def test_a_device_that_does_not_continue_the_chains_is_refused(file, other):
    before = file.read_bytes()
    with pytest.raises(BadInput, match="another device, or its store was reset"):
        collect(other(), file)
    assert file.read_bytes() == before


def test_a_store_that_was_put_back_to_an_older_copy_is_refused(file):
    one, other = history.story(), history.story()
    close_batches(one, 1)
    collect(one, file)
    close_batches(other.run(5), 2)
    with pytest.raises(BadInput, match="does not continue them"):
        collect(other, file)


def test_a_device_with_no_link_left_to_the_file_is_refused(tmp_path):
    rig, path = rigs.Rig(), tmp_path / "new.sqlite"
    collect(rig, path)
    rig.login()
    for n in range(1002):
        rig.command("set_clock", rig.board.time() + (5 if n % 2 else -5))
    with pytest.raises(BadInput, match="no longer holds a record that links"):
        collect(rig, path)


def test_a_board_with_fewer_runs_is_collected(tmp_path):
    rig, path = a_smaller_board().run(7200, step=600), tmp_path / "new.sqlite"
    collect(rig, path)
    assert stored(path) == held(rig)
    assert problems(path) == []


def test_a_device_that_cannot_read_its_store_is_not_taken_for_an_empty_one():
    store = Store()
    store.data[:5000] = b"x" * 5000
    with pytest.raises(Refused, match="cannot read its records: totals not restored"):
        collecting.survey(history.device(rigs.Rig(board=Board(store))))


def foreign(path):
    path.unlink()
    sql(path, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize("write", [False, True])
@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (foreign, "not a file of flowcomp records"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not a file of flowcomp records"),
        (lambda path: sql(path, "PRAGMA user_version = 2"), "format 2, which needs a newer flowcomp"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "malformed"),
    ],
)
def test_a_foreign_newer_or_broken_file_is_refused_untouched(file, spoil, said, write):
    spoil(file)
    before = file.read_bytes()
    with pytest.raises(BadInput, match=said), archive.opened(file, write) as opened:
        opened.logs()
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


def test_a_commit_that_was_half_written_is_undone(file, tmp_path):
    copy = tmp_path / "killed.sqlite"
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA cache_size = 1")
        database.execute("UPDATE records SET data = zeroblob(9000)")
        for suffix in ("", "-journal"):
            (tmp_path / (copy.name + suffix)).write_bytes((tmp_path / (file.name + suffix)).read_bytes())
    assert copy.stat().st_size > file.stat().st_size
    assert problems(copy) == []


@pytest.mark.parametrize(
    ("name", "file_name"), [("Peña #2", "peña-2.sqlite"), ("../a/b", "a-b.sqlite"), ("", "flowcomp.sqlite")]
)
def test_the_default_file_is_named_after_the_site(name, file_name):
    assert str(collecting.default_file(name)) == file_name
