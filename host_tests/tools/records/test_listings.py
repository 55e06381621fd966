"""`flowcomp tickets` and `flowcomp export` on a collected file."""

import csv
import io
import json
import re
from decimal import ROUND_HALF_UP, Decimal
from hashlib import sha256

import openpyxl
import pytest

from flowcomp.records import formats
from flowcomp.records.formats import EVENTS, TICKETS
from flowcomp_tools.records import chain, exporting, printing, views
from host_tests import rig as rigs
from host_tests.tools.records import history
from host_tests.tools.records.history import BUYER, LEASE, SELLER, SITE, raw


def printed(text):
    """Label to value. A label that stands twice keeps its first."""
    pairs = [re.split(r"\s{2,}", line.strip(), maxsplit=1) for line in text.splitlines()]
    return dict(reversed([pair for pair in pairs if len(pair) == 2]))


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def newest(rig):
    ring = rig.ledger.logs[TICKETS]
    return views.tickets({ring.newest: chain.decode(ring.read(ring.newest))})[0]


@pytest.mark.parametrize(("number", "unit", "step"), [(3, "bbl", "0.01"), (5, "m³", "0.001")])
def test_a_printed_ticket_can_be_checked_by_hand(cli, file, number, unit, step):
    ticket = printed(cli("tickets", file, number).stdout)

    def of(label):
        return Decimal(ticket[label].removesuffix(" " + unit).replace(",", ""))

    def rounded(value, step=step):
        return str(value.quantize(Decimal(step), ROUND_HALF_UP))

    iv, ccf = of("Indicated volume, IV"), of("Combined correction factor, CCF")
    gsv, nsv = of("Gross standard volume, GSV"), of("Net standard volume, NSV")
    assert str(iv) == rounded(of("Closing reading") - of("Opening reading"))
    assert str(ccf) == rounded(of("Meter factor") * of("CTPL"), "0.00001")
    assert str(gsv) == rounded(iv * ccf)
    assert str(nsv) == rounded(gsv * of("S&W correction, CSW"))
    assert of("S&W volume") == gsv - nsv


def test_a_printed_ticket_has_its_parties_conditions_and_hashes(cli, file):
    text = cli("tickets", file, 3).stdout
    expected = {
        "Site": SITE,
        "Lease": LEASE,
        "Meter ID": "FT-101",
        "Seller": SELLER,
        "Buyer": BUYER,
        "Seal off": "004417",
        "Seal on": "004418",
        "Opened": "2026-03-03 06:00:00 -06:00",
        "Closed": "2026-03-04 06:00:00 -06:00",
        "Sediment and water": "0.250 %",
        "Alarms": "temperature_failed",
        "Firmware": "0001020304050607",
        "Event 8": sha256(raw(file, EVENTS, 8)).hexdigest(),
        "This record": sha256(raw(file, TICKETS, 3)).hexdigest(),
    }
    ticket = printed(text)
    assert {key: ticket[key] for key in expected} == expected
    assert ticket.keys() >= {"Observed gravity", "Observed temperature", "Gravity at 60 °F", "Settings"}
    assert 300 < float(ticket["IV under a fault"].split()[0]) < 510  # an hour of the plant's flow
    assert max(map(len, text.splitlines())) <= 80


def test_a_composite_factor_is_marked_and_an_empty_batch_prints():
    rig = rigs.Rig(rigs.settings(runs=[rigs.plain_run(meter__composite=True, meter__meter_factor=1.0031)]))
    rig.run(2).login().command("close_batch", 1)
    assert printed(printing.text(newest(rig)))["Composite meter factor"] == "1.0031"
    rig.command("close_batch", 1)
    text = printing.text(newest(rig))
    assert printed(text)["Net standard volume, NSV"] == "0.00 bbl"
    assert "nan" not in text.split()


def test_a_large_totalizer_reading_just_under_a_tie_is_rounded_down(file):
    record = chain.decode(raw(file, TICKETS, 3))
    record["closing"]["iv"], record["opening"]["iv"] = 2_000_000_000_004_999, 1_000_000_000_005_000
    ticket = printed(printing.text(views.tickets({3: record})[0]))
    assert (ticket["Closing reading"], ticket["Opening reading"]) == (
        "2,000,000,000.00 bbl",
        "1,000,000,000.01 bbl",
    )


def test_only_the_newest_revision_stands(cli, file):
    rig = history.story().login()
    rig.command("revise_ticket", 4, history.NAN, history.NAN, history.NAN, 0.5)
    history.collect(rig, file)
    tickets = json.loads(cli("tickets", file, "--json").stdout)
    links = {t["number"]: (t["original"], t["superseded_by"]) for t in tickets if t["number"] in (2, 3, 4, 7)}
    assert links == {2: (None, 7), 3: (None, None), 4: (2, 7), 7: (2, None)}
    assert cli("tickets", file, 2).stdout.startswith("Measurement ticket 2 (superseded by 7)")


def test_a_changed_ticket_is_never_shown(cli, file):
    history.edit(file, TICKETS, 3, lambda ticket: ticket["result"].update(nsv=7777.77))
    for arguments in (("tickets", file), ("tickets", file, 3), ("export", file, "tickets")):
        done = cli(*arguments, code=1)
        assert "7777.77" not in done.stdout
        assert "ticket 3: changed" in done.stderr
    assert cli("tickets", file, "last").stdout.startswith("Measurement ticket 6")


def test_names_stay_text_in_exports(cli, file):
    cli("export", file, "tickets", "-o", "t.csv", cwd=file.parent)
    cli("export", file, "tickets", "-o", "t.json", cwd=file.parent)
    data = (file.parent / "t.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbfnumber,")
    row = table(data.decode("utf-8-sig"))[0]
    assert [row[key] for key in ("site", "lease", "seller", "buyer")] == [SITE, LEASE, "'" + SELLER, BUYER]
    assert (row["csw"], row["weight_in_air"]) == ("0.99750", "")
    whole = json.loads((file.parent / "t.json").read_text(), parse_constant=pytest.fail)
    assert (whole["version"], whole["tickets"][0]["seller"]) == (1, SELLER)


def test_events_show_the_settings_name_port_and_values(cli, file):
    changes = [row for row in table(cli("export", file, "events").stdout) if row["setting"]]
    assert [[row[key] for key in ("setting", "port", "old", "new")] for row in changes] == [
        ["run1.meter.meter_factor", "tcp", "1.0012", "1.002"],
        ["run1.ticket.seal_on", "tcp", "004418", "004419"],
    ]


def test_an_alarm_is_one_row_with_its_duration(cli, file):
    (row,) = [row for row in table(cli("export", file, "alarms").stdout) if row["run"] == "1"]
    assert (row["alarm"], row["seconds"]) == ("temperature_failed", "3600")


def test_a_proving_says_when_its_factor_was_put_to_use(cli, file):
    (proving,) = json.loads(cli("export", file, "provings", "--json").stdout)["provings"]
    assert (proving["new_factor"], proving["applied"][:13]) == (1.002, "2026-03-03T13")
    assert len(proving["report"]["runs"]) == 5


def test_a_date_is_a_contract_day_whose_hours_add_up_to_it(cli, file):
    day = ("--run", "Gasóleo", "--since", "2026-03-02", "--until", "2026-03-02")
    (daily,) = table(cli("export", file, "daily", *day).stdout)
    hours = table(cli("export", file, "hourly", *day).stdout)
    assert (daily["opened"], daily["units"], len(hours)) == ("2026-03-02T12:00:00Z", "metric", 24)
    assert sum(Decimal(hour["passed.gsv"]) for hour in hours) == Decimal(daily["passed.gsv"])


def test_a_time_is_taken_as_it_is_and_no_rows_still_have_a_heading(cli, file):
    span = ("--run", 1, "--since", "2026-03-02T05:00-06:00", "--until", "2026-03-02 13:00")
    assert [row["sequence"] for row in table(cli("export", file, "hourly", *span).stdout)] == ["2", "3"]
    assert cli("export", file, "access", "--since", "2030-01-01").stdout.startswith("sequence,time,kind")


def test_an_export_replaces_no_file_unasked(cli, file):
    mine, records = file.parent / "mine.csv", file.read_bytes()
    mine.write_text("mine")
    assert "--force" in cli("export", file, "daily", "-o", mine, code=2).stderr
    assert mine.read_text() == "mine"
    cli("export", file, "daily", "-o", file, "--force", code=2)
    assert file.read_bytes() == records
    cli("export", file, "daily", "-o", mine, "--force")
    assert sorted(file.parent.iterdir()) == [mine, file]
    assert "passed.gsv" in mine.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["99"], "has no ticket 99"),
        (["first"], "no ticket's number"),
        (["--run", "M9"], "the records have 1 (M1), 2 (Gasóleo)"),
        (["--since", "03/02/2026"], "write it like 2026-03-01"),
        (["--since", "2026-03-05", "--until", "2026-03-04"], "is not before"),
    ],
)
def test_wrong_input_is_named(cli, file, arguments, said):
    assert said in cli("tickets", file, *arguments, code=2).stderr


def test_a_curves_event_names_its_point():
    rig = rigs.Rig(rigs.settings(runs=[rigs.plain_run()]))
    curve = [[100.0, 1.001], [500.0, 1.002]]
    rig = rig.restarted(rig.computer.settings.changed([(1, "meter.meter_factor_curve", curve)]))
    events = views.events(dict(enumerate(rig.records(formats.EVENTS))))
    assert [(e["setting"], e["port"], e["point"], e["new"]) for e in events if e["setting"]] == [
        ("run1.meter.meter_factor_curve", "deployment", n, point) for n, point in enumerate(curve, 1)
    ]


@pytest.mark.parametrize("kind", list(exporting.Kind))
def test_an_export_of_no_rows_has_the_header_of_any_other(cli, file, kind):
    header = cli("export", file, kind).stdout.splitlines()[0]
    assert cli("export", file, kind, "--since", "2030-01-01").stdout.splitlines() == [header]


def test_a_workbook_has_numbers_as_numbers_and_names_as_text(cli, file, tmp_path):
    cli("export", file, "tickets", "-o", tmp_path / "t.xlsx")
    header, cells, *_ = openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows
    row = {heading.value: cell for heading, cell in zip(header, cells, strict=True)}
    assert (row["seller"].value, row["seller"].data_type, row["csw"].value) == (SELLER, "s", 0.9975)
