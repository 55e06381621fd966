import contextlib
import hashlib
import struct

import pytest

from flowcomp.hosts import commands, files, registers
from flowcomp.hosts.session import Session
from flowcomp.records import formats
from flowcomp.settings import config
from host_tests import rig
from host_tests.records import books, cuts
from host_tests.virtual import MARCH_2, Board, Store

METER_AT = 12100  # run 1's [meter] table: its K-factor is 10 registers on, and then its meter factor
WRITES = [
    struct.pack(">BHH", 5, 910, 0xFF00),
    struct.pack(">BHH", 6, 9023, 1),
    struct.pack(">BHHBB", 15, 910, 3, 1, 5),
    struct.pack(">BHHBd", 16, METER_AT + 14, 4, 8, 1.001),
    struct.pack(">BBBHHHH", 21, 9, 6, 2, 0, 1, 0),
]
# Whatever is not here must need the seal open, or a deployment.
WITHOUT_SEAL = {
    "frame_gap_ms",
    "name",
    "utc_offset_minutes",
    "contract_hour",
    "address",
    "word_order",
    "dialect",
    "block",
}
WITHOUT_SEAL |= {"low", "high", "vapor_margin", "schedule", *formats.PARTIES}
WITHOUT_SEAL |= {"max_runs", "timeout_seconds", "return_seconds", "stuck_seconds"}
WITHOUT_SEAL |= {"stable_seconds", "stable_timeout_seconds"}


def site(runs=1, password=rig.PASSWORD, **changes):
    return rig.settings(runs=[rig.plain_run(n + 1, **changes) for n in range(runs)], password=password)


def started(made=None, max_runs=2):
    return rig.Rig(made or site(), Board(Store(), MARCH_2, max_runs)).run(10, 10)


@pytest.fixture
def running():
    return started()


@contextlib.contextmanager
def refused(running, reason):
    """And nothing has changed, in the ledger or in the runs."""

    def everything():
        live = [
            (run.meter.k_factor, run.meter.meter_factor, run.maintenance) for run in running.computer.runs
        ]
        return running.ledger.next_state(), running.computer.settings, running.board.time(), live

    before = everything()
    with pytest.raises(rig.Refusal, match=reason):
        yield
    assert everything() == before


def guess(running, times=1, reason="wrong password$"):
    for _ in range(times):
        running.session = Session("tcp")
        with pytest.raises(rig.Refusal, match=reason):
            running.command("login", "open sesam")


def upload(running, settings):
    data = b"".join(files.as_file(settings.encode()))
    for at in range(0, len(data), 200):
        part = data[at : at + 200]
        running.ask(struct.pack(">BBBHHH", 21, 7 + len(part), 6, 2, at // 2, len(part) // 2) + part)
    running.command("apply_settings")


@pytest.mark.parametrize("request_", WRITES)
def test_a_write_needs_a_password_to_be_set_and_a_login_on_its_own_connection(running, request_):
    without = started(site(password=""))
    with refused(without, "no password was set"):
        without.command("login", "")
    with refused(without, "no password was set"):
        without.ask(request_)
    logged_in, running.session = running.login().session, Session("tcp")
    with refused(running, "log in first"):
        running.ask(request_)
    running.session = logged_in
    running.ask(request_)


@pytest.mark.parametrize("command", [c for c in commands.REGISTERS if c.name not in ("login", "logout")])
def test_every_command_needs_a_login(running, command):
    with refused(running, "log in first"):
        running.command(command.name, *[1] * command.many)


def test_a_login_lasts_300_seconds_from_its_last_write_whatever_is_read_or_the_clock_says(running):
    running.login().run(299, 299).command("set_clock", MARCH_2 - 5000)
    assert [running.run(100, 100).read(9100, "H") for _ in range(3)] == [1, 1, 1]
    with refused(running.run(1, 1), "log in first"):
        running.command("close_batch", 1)


def test_a_logout_a_wrong_password_and_a_restart_each_end_a_login(running):
    running.login().command("logout")
    assert running.read(9100, "H") == 0
    with pytest.raises(rig.Refusal):
        running.login().command("login", "wrong")
    assert running.read(9100, "H") == running.login().restarted().read(9100, "H") == 0


def test_five_wrong_passwords_lock_every_connection_for_a_time_that_doubles_up_to_an_hour(running):
    guess(running, 4)
    for wait in (60, 120, 240, 480, 960, 1920, 3600, 3600):
        guess(running)
        with pytest.raises(rig.Refusal, match="try again in 1 s"):
            running.run(wait - 1, wait - 1).login()
        assert books.site_alarms(running) == ["login_locked"]
        running.run(1, 1)
    guess(running.login(), 4)
    logged = ["login_failed"] * 4 + ["login_locked"] * 8 + ["login"] + ["login_failed"] * 4
    assert running.events(formats.ACCESS) == logged


def test_a_restart_neither_forgets_guesses_nor_shortens_a_lockout(running):
    for _ in range(5):
        guess(running)
        running = running.restarted(after=86400)
    guess(running, reason="try again in 60 s")
    running.run(60, 60).login()


def test_guesses_are_counted_while_the_store_fails(running):
    running.board.store.broken = True
    guess(running.run(1), 5)
    guess(running, reason="try again")


def test_neither_the_password_nor_its_hash_is_in_any_register_or_file_or_the_store(running):
    stored = running.computer.settings.password
    assert stored[8:] == hashlib.sha256(b"saltsalt" + rig.PASSWORD.encode()).digest()
    upload(running.login(), running.computer.settings)
    requests = [struct.pack(">BHH", f, at, 8) for f in (3, 4) for at in range(0, 65528, 4)]
    requests += [struct.pack(">BBBHHH", 20, 7, 6, n, at, 4) for n in range(4) for at in range(200)]
    replies = [running.app.server.answer(request, running.session) for request in requests]
    shown = b"".join(replies) + running.board.store.data
    assert b"Example" in b"".join(replies)
    for secret in (rig.PASSWORD.encode(), stored):
        assert not any(secret[at : at + 6] in shown for at in range(len(secret) - 5))


def test_uploaded_settings_cannot_change_the_password(running):
    upload(running.login(), site(password="another one", name="M9"))
    assert running.computer.runs[0].name == "M9"
    running.login().restarted().login()


def other_value(setting, value):
    if setting.kind == "choice":
        return next(option for option in setting.limits if option != value)
    others = {"flag": not value, "text": "x", "input": "loop8", "range": [1.0, 2.0], "curve": [[1.0, 1.0]]}
    return others.get(setting.kind, 77)


def test_a_sealed_device_refuses_every_setting_that_could_alter_a_quantity():
    running = started(rig.settings(rig.PROVER)).login()
    running.board.seal, settings, tried = True, running.computer.settings, 0
    running.run(1)
    for n, setting, value in settings.each():
        if setting.key.split(".")[-1] not in WITHOUT_SEAL or setting.key == "network.address":
            with refused(running, "needs the seal switch open|only by a deployment"):
                upload(running, settings.changed([(n, setting.key, other_value(setting, value))]))
            tried += 1
    assert tried > 150


def test_a_sealed_device_locks_its_console_and_still_does_the_daily_work(running):
    running.board.seal = True
    assert running.run(1).board.console_locked
    running.login().set("ticket.seal_on", "32s", b"A123")
    assert running.command("close_batch", 1) == 1
    with refused(running, "seal"):
        running.command("start_maintenance", 1)
    running.board.seal = False
    assert not running.run(1).board.console_locked
    assert running.events(formats.ACCESS) == ["seal_closed", "login", "seal_opened"]


def test_a_seal_opened_only_for_the_instant_of_a_write_is_logged(running):
    running.board.seal = True
    running.run(1).login().board.seal = False
    running.set("meter.meter_factor", "d", 1.001)
    running.board.seal = True
    assert running.run(1).events(formats.ACCESS)[-2:] == ["seal_opened", "seal_closed"]


def test_wiring_units_and_the_number_of_runs_change_only_by_a_deployment(running):
    running.login()
    for other in (site(units="metric"), site(base_temperature="20C"), site(meter__input="pulse3"), site(2)):
        with refused(running, "only by a deployment"):
            upload(running, other)


@pytest.mark.parametrize(
    ("address", "data", "reason"),
    [
        (METER_AT + 10, struct.pack(">2d", 900.0, 7.0), "3: run1.meter.meter_factor"),
        (METER_AT + 10, struct.pack(">2d", 900.0, 1.001)[:12], "2: .* takes 4 registers"),
        (METER_AT + 12, struct.pack(">d", 1.001), "2: a write must cover whole settings"),
        (9050, b"\x70\x00", "2: a write must cover one whole command"),
    ],
)
def test_a_write_that_is_wrong_in_part_or_covers_half_a_value_changes_nothing(running, address, data, reason):
    with refused(running.login(), reason):
        running.write(address, data)


def test_coils_written_together_take_effect_together_or_not_at_all(running):
    running.board.seal = True
    with refused(running.run(1).login(), "seal"):
        running.ask(WRITES[2])  # a ticket, then maintenance mode
    running.board.seal = False
    running.ask(WRITES[2])
    assert running.events()[-2:] == ["batch_closed", "maintenance_started"]
    books.balance(running.ledger)


def test_a_write_logs_each_value_with_its_time_and_port_and_moves_the_checksum(running):
    before, running.session = running.read(196, "8s"), Session("rtu")
    running.login().write(METER_AT + 10, struct.pack(">2d", 900.0, 1.001))
    keys = ("time", "port", "run", "setting", "old", "new")
    assert [tuple(event[key] for key in keys) for event in running.records(formats.EVENTS)[-2:]] == [
        (MARCH_2 + 10, "rtu", 1, 110, 1000.0, 900.0),
        (MARCH_2 + 10, "rtu", 1, 114, 1.0, 1.001),
    ]
    same = site(password="", meter__k_factor=900, meter__meter_factor=1.001).encode()
    assert running.restarted().read(196, "8s") == hashlib.sha256(same).digest()[:8] != before


def test_a_change_is_in_the_store_before_it_takes_effect():
    running, store = rig.Rig(site(), Board(cuts.Tape(), MARCH_2, 1)).login(), []
    write, mark = running.board.store.write, len(running.board.store.writes)
    running.board.store.write = lambda *a: (
        store.append(running.computer.runs[0].meter.meter_factor),
        write(*a),
    )
    running.set("meter.meter_factor", "d", 1.001)
    assert set(store) == {1.0} and running.computer.runs[0].meter.meter_factor == 1.001
    assert len(running.board.store.rewind(mark)) == 3, "the event, and both copies of the state"


@pytest.mark.parametrize("request_", [*WRITES[:4], struct.pack(">BHHBI", 16, 9050, 2, 4, MARCH_2)])
def test_a_write_that_cannot_be_logged_is_refused(running, request_):
    running.login().board.store.broken = True
    with refused(running, "4: the store failed"):
        running.ask(request_)


def test_maintenance_flow_is_totalled_apart_through_a_restart_and_goes_on_no_ticket(running):
    custody = running.totals()
    running.login().command("start_maintenance", 1)
    running = running.run(10, 10).restarted().run(10, 10)
    totals = running.totals()
    assert running.alarms() == ["maintenance"] and running.read(registers.RUN_STEP + 43, "H") == 1
    assert totals["maintenance_iv"] == totals["maintenance_pulses"] / 1000 > 2
    assert totals | {"maintenance_pulses": 0, "maintenance_iv": 0} == custody
    running.board.seal = True
    running.login().command("end_maintenance", 1)
    running.command("close_batch", 1)
    assert running.records(formats.TICKETS)[0]["result"]["iv"] == round(custody["iv"], 2)
    assert running.run(10, 10).totals()["pulses"] > custody["pulses"]


def test_a_written_factor_outlives_the_same_site_file_and_a_new_one(running):
    running.login().set("meter.meter_factor", "d", 1.001)
    running = running.restarted(site(password="another one"))
    assert running.computer.runs[0].meter.meter_factor == 1.001 and running.events()[-1] == "password_changed"
    before, new = running.computer.settings.checksum, site(password="another one", name="M9")
    assert [(e["port"], e["old"], e["new"]) for e in running.restarted(new).records(formats.EVENTS)[-2:]] == [
        ("deployment", "M1", "M9"),
        ("deployment", before, site(name="M9", meter__meter_factor=1.001).checksum),
    ]


def long_curves(runs):
    curve = [[rate, 1.0] for rate in range(12)]
    return site(runs, meter__k_factor=None, meter__k_factor_curve=curve, meter__meter_factor_curve=curve)


@pytest.mark.parametrize(
    ("new", "sealed", "reason"),
    [
        (site(2, meter__k_factor=5), True, "the seal switch is closed"),
        (site(2, units="metric"), False, "run1 has its totals in usc at 60F"),
        (site(1), False, "run2 has volume that is on no ticket"),
        (site(2).changed([(1, "meter.k_factor", -1.0)]), False, "run1.meter.k_factor"),
        (site(2).encode()[:-1], False, "the settings are damaged"),
        (long_curves(8), False, "at most 200 records"),
    ],
)
def test_a_refused_site_file_leaves_the_stored_settings_metering_under_an_alarm(new, sealed, reason):
    running = started(site(2), 8)
    running.board.seal = sealed
    after = running.restarted(new).run(10, 10)
    assert books.site_alarms(after)[0] == "settings_refused" and reason in after.computer.status
    assert after.computer.settings.checksum == running.computer.settings.checksum
    assert after.events()[-1] == "settings_refused" and "setting_changed" not in after.events()
    assert after.totals(2)["pulses"] > running.totals(2)["pulses"]


def test_with_no_stored_settings_a_refused_site_file_means_no_metering():
    running = started(site(3))
    assert "not_metering" in books.site_alarms(running) and "at most 2 runs" in running.computer.status
    assert books.site_alarms(running.restarted(site(2))) == []


def test_units_can_be_put_right_until_the_first_pulse():
    running = rig.Rig(site()).restarted(site(units="metric")).run(10, 10)
    assert books.site_alarms(running) == [] and running.computer.runs[0].metric
    assert "metric at 15C" in running.restarted(site()).computer.status


def test_a_run_that_is_taken_away_is_archived_to_its_last_pulse_and_keeps_its_totals():
    running = started(site(2)).login()
    running.command("close_batch", 2)
    totals, after = running.totals(2), running.restarted(site(1)).run(7200, 600)
    for log in (formats.HOURLY + 2, formats.DAILY + 2):
        assert [record["passed"]["pulses"] for record in after.records(log)] == [totals["pulses"]]
    back = after.restarted(site(2))
    assert back.totals(2) == totals and config.differences(back.computer.settings, site(2)) == []
    books.balance(back.ledger)
