"""The calibration log: on a store of the release, collected, verified, exported and reported."""

import csv
import gzip
import json

import pytest

from flowcomp.device import calibration, operations
from flowcomp.hosts.files import record_file
from flowcomp.records.formats import CALIBRATIONS
from flowcomp.runtime import steps
from flowcomp.settings import config
from flowcomp_tools.operating import calibrating
from flowcomp_tools.proving import live
from flowcomp_tools.records import proving_printing
from host_tests.calibration.test_freeze import FOUND, ICE, freeze, point, signal, still
from host_tests.records import books
from host_tests.records import test_format_1 as released
from host_tests.rig import PROVER, Rig, plain_run, settings
from host_tests.tools.records import history
from host_tests.virtual import MARCH_2, Board, Store


def check(rig, reference=32.25, n=1):
    point(freeze(rig, n=n), FOUND, ICE, reference)
    signal(rig, "off").command("release_input", 1)


def test_the_log_fills_a_nucleos_store_of_the_release_and_harms_nothing(tmp_path):
    store = Store(1 << 20)
    store.data[: len(released.IMAGE)] = released.IMAGE
    rig, path = (
        Rig(released.SITE, Board(store, released.HELD["time"], 2)).run(1).login(),
        tmp_path / "a.sqlite",
    )
    heads = len(rig.ledger.heads())
    for n in range(70):
        freeze(rig).command("release_input", 1)
        assert ("records_unread" in rig.run(1, 1).alarms(0)) == (n >= 44)
    ring = rig.ledger.ring(CALIBRATIONS)
    assert (ring.oldest(), len(store.data), len(rig.ledger.heads())) == (11, 1 << 20, heads)
    for log, records in enumerate(released.HELD["logs"]):
        assert released.plain(books.chained(rig.ledger, log)[: len(records)]) == records
    assert history.collect(rig, path).new[CALIBRATIONS] == 60 and not history.problems(path)
    assert "records_unread" not in rig.run(1, 1).alarms(0)
    assert record_file(20, 2999) < record_file(CALIBRATIONS, 0) < record_file(CALIBRATIONS, 2999) <= 65535


def test_a_file_of_the_release_goes_on_collecting_and_verifying(tmp_path):
    path, store = tmp_path / "a.sqlite", Store(1 << 20)
    path.write_bytes(gzip.decompress((released.FOLDER / "faults.sqlite.gz").read_bytes()))
    store.data[:] = gzip.decompress((released.FOLDER / "faults.store.gz").read_bytes())
    site = config.decode((released.FOLDER / "faults.site.bin").read_bytes())
    site = site.changed([(1, "temperature.input", "rtd1"), (1, "temperature.fixed", None)])
    rig = Rig(site, Board(store, MARCH_2 + 60, 1))
    check(rig.run(1).login())
    assert history.collect(rig, path).new[CALIBRATIONS] == 1 and not history.problems(path)


@pytest.fixture
def proved(tmp_path):
    """Two checks of run 1 and one of run 2, then a proving of run 1, and one more check."""
    rig = still(settings(PROVER, [plain_run(meter__k_factor=8400), plain_run(2)]))
    for reference, n in ((33.0, 1), (32.5, 1), (75.0, 2)):
        check(rig, reference, n)
    history.prove(rig)
    check(rig, 31.0)
    history.collect(rig, tmp_path / "a.sqlite")
    return rig, tmp_path / "a.sqlite"


def test_they_are_exported_and_reported_and_a_proving_shows_the_latest_before_it(proved, cli):
    rig, path = proved
    rows = list(csv.DictReader(cli("export", path, "calibrations").stdout.lstrip("\ufeff").splitlines()))
    found = [(row["as_found1.reference"], float(row["as_found_error"]), row["result"]) for row in rows]
    assert found[:2] == [("33.0", -1.0, "failed"), ("32.5", -0.5, "passed")]
    none = cli("export", path, "calibrations", "--since", "2030-01-01").stdout
    assert none.lstrip("\ufeff").strip().split(",") == list(rows[0])
    (proving,) = json.loads(cli("export", path, "provings", "--json").stdout)["provings"]
    assert [each["number"] for each in proving["checks"]] == [2]
    with history.device(rig) as device:
        assert "M1 temperature, rtd1: certificate 2" in proving_printing.text(live.report(device, 1))
    cli("report", path, "-o", path.with_suffix(".html"))
    page = path.with_suffix(".html").read_text("utf-8")
    assert 'id="calibration-4"' in page and "rtd1: certificate 2" in page
    assert "+1.000  OUT OF TOLERANCE" in cli("calibrate", path, "--certificate", "last").stdout


def test_a_changed_record_and_a_log_that_is_taken_out_whole_are_found(proved):
    _, path = proved
    assert not history.problems(path)
    history.edit(path, CALIBRATIONS, 1, lambda record: record.update(tolerance=2.0))
    assert "changed" in str(history.problems(path))
    for table in ("records", "heads"):
        history.sql(path, f"DELETE FROM {table} WHERE log = {CALIBRATIONS}")
    assert str(history.problems(path)).count("missing") >= 4


def test_replay_applies_a_trim(cli, tmp_path):
    site, signals = tmp_path / "site.toml", tmp_path / "signals.csv"
    site.write_text(
        '[[run]]\nname = "M1"\nproduct = "crude"\nbase_density = 850\npressure.fixed = 0\n'
        'meter = {input = "pulse1", k_factor = 1000}\n'
        'temperature = {input = "rtd1", r0 = 1000, trim_gain = 1.0625, trim_offset = 26}\n'
    )
    signals.write_text("time,pulse1,rtd1\n2026-03-02T10:00:00Z,0,1000\n2026-03-02T10:00:01Z,1000,1000\n")
    (run,) = json.loads(cli("replay", site, signals, "--json").stdout)["runs"]
    assert (run["live"]["temperature"], run["totals"]["gsv"]) == (60.0, 1.0)


def test_the_record_names_the_user_who_froze_the_input():
    rig = still()
    asked = [(calibration.freeze, (1, 0, 60, 0.5))]
    steps.finish(operations.performing(rig.computer, "tcp", asked, "Peña"))
    rig.run(1).command("release_input", 0)
    with history.device(rig) as device:
        assert calibrating.certificate(device)["user"] == "Peña"
