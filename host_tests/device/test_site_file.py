"""What a deployment and a fall-back do to a meter factor and to other settings made over Modbus."""

import pytest

from flowcomp import app
from flowcomp.device import operations
from flowcomp.records import events
from flowcomp.settings import config
from host_tests import rig
from host_tests.device.test_live import prove
from host_tests.records import books
from host_tests.records import test_format_1 as released
from host_tests.virtual import Board, Store

MF, CURVE = "meter.meter_factor", "meter.meter_factor_curve"
POINTS = [[100.0, 0.999], [900.0, 1.003]]


def site(*runs, password=rig.PASSWORD, keys=(), **changes):
    runs = runs or [rig.plain_run(**{"meter__meter_factor": 1.0012} | changes)]
    return rig.settings(keys, list(runs), password)


def write(running, key, value, n=1):
    operations.perform(running.computer, "tcp", [(operations.write_settings, ([(n, key, value)],))])
    return running


def held(running, key=MF):
    return [run[key] for run in running.computer.settings.runs]


@pytest.fixture
def proved():
    return write(rig.Rig(site()), MF, 1.0021)


def test_a_factor_outlives_file_after_file_until_one_changes_it(proved, capsys):
    for buyer in "ABC":
        proved = proved.restarted(site(ticket__buyer=buyer)).restarted()
        assert (held(proved), held(proved, "ticket.buyer")) == ([1.0021], [buyer])
        assert "kept run1's meter factor 1.0021; the site file has 1.0012" in capsys.readouterr().out
    assert held(proved.restarted(site(meter__meter_factor=1.003)).restarted(site())) == [1.0012]


@pytest.mark.parametrize(
    "change",
    [
        {"meter__meter_factor": 1.003},
        {"meter__meter_factor": None, "meter__meter_factor_curve": POINTS},
        {"meter__k_factor": 1001},
        {"meter__k_factor": None, "meter__k_factor_curve": POINTS},
        {"meter__input": "pulse2"},
        {"meter__composite": True},
        {"meter__temperature_compensated": True},
        {"product": "refined"},
    ],
)
def test_a_file_that_changes_the_meter_wins_and_says_so(proved, capsys, change):
    assert proved.restarted(site(**change)).computer.settings.checksum == site(**change).checksum
    said = capsys.readouterr().out
    assert "run1's meter factor 1.0021" in said and "kept" not in said


def test_a_curve_is_kept_in_place_of_the_file_s_single_factor(proved):
    write(write(proved, MF, 1.0), CURVE, POINTS)
    after = proved.restarted(site(name="New"))
    assert (held(after), held(after, CURVE)) == ([1.0], [POINTS])


@pytest.mark.parametrize("k_factor", [1000, 1010])
def test_the_k_factor_that_a_factor_was_found_with_stays_with_it(proved, k_factor):
    after = write(proved, "meter.k_factor", 1010.0).restarted(site(name="New", meter__k_factor=k_factor))
    assert (held(after), held(after, "meter.k_factor")) == ([1.0021], [1010])


def test_only_what_was_set_over_modbus_is_named_as_undone(capsys):
    running = write(write(rig.Rig(site()), "meter.k_factor", 1010.0), "site.contract_hour", 9, 0)
    hour = site().site["site.contract_hour"]
    write(running, "ticket.seller", "S").restarted(site(ticket__buyer="B", ticket__seller="S"))
    assert [line for line in capsys.readouterr().out.splitlines() if "undid" in line] == [
        f"flowcomp: undid site.contract_hour, set over Modbus: 9 -> {hour}",
        "flowcomp: undid run1.meter.k_factor, set over Modbus: 1010 -> 1000",
    ]


def test_a_factor_follows_its_meter_as_runs_come_move_and_go(capsys):
    one, two, three = map(rig.plain_run, (1, 2, 3))
    running = write(write(rig.Rig(site(one, two)), MF, 1.001), MF, 1.002, 2)
    running = running.restarted(site(three, two, one))
    assert held(running) == [1.0, 1.002, 1.001]
    running = running.restarted(site(one, three))
    assert held(running) == [1.001, 1.0] and "dropped run2's meter factor 1.002" in capsys.readouterr().out
    crossed = site(one | {"meter.input": "pulse3"}, three | {"meter.input": "pulse1"})
    assert held(running.restarted(crossed)) == [1.0, 1.0]


@pytest.mark.parametrize(
    ("change", "waits"), [({"ticket__buyer": "B"}, True), ({"meter__k_factor": 9}, False)]
)
def test_a_factor_goes_on_waiting_unless_its_meter_changes(capsys, change, waits):
    running = rig.Rig(site(keys=rig.PROVER)).run(1)
    factor = prove(running)["results"]["new_factor"]
    running = running.restarted(site(keys=rig.PROVER, **change)).login()
    if waits:
        running.command("accept_proving", 1)
        assert held(running.restarted(site(keys=rig.PROVER))) == [factor] != [1.0012]
    else:
        assert "proving 1 can no longer be accepted" in capsys.readouterr().out
        with pytest.raises(rig.Refusal, match="no factor"):
            running.command("accept_proving", 1)


def test_a_sealed_board_refuses_the_file_and_keeps_the_factor_when_it_takes_it_later(proved):
    proved.board.seal = True
    after = proved.restarted(site(name="New"))
    assert "settings_refused" in books.site_alarms(after)
    after.board.seal = False
    after = after.restarted()
    assert (held(after), held(after, "name")) == ([1.0021], ["New"])


@pytest.mark.parametrize(("given", "expected"), [(None, 1.0021), (1.0005, 1.0005)])
def test_after_release_0_1_0_the_last_file_is_worked_out_from_its_events(given, expected):
    store = Store(len(released.IMAGE))
    store.data[:] = released.IMAGE
    running = write(rig.Rig(released.SITE, Board(store, released.HELD["time"], 2)), MF, 1.0021)
    with running.ledger:
        del running.ledger.kept["filed"]
    changes = [(1, "ticket.buyer", "B")] + [(1, MF, given)] * bool(given)
    assert held(running.restarted(config.decode(released.SITE).changed(changes)))[0] == expected


@pytest.mark.parametrize("marked", [True, False])
def test_a_factor_is_kept_when_the_event_log_has_turned_over(proved, capsys, marked):
    write(proved, "ticket.seller", "S")
    for _ in range(5):
        with proved.ledger:
            if not marked:
                proved.ledger.kept.pop("filed", None)
            for _ in range(200):
                events.log(proved.ledger, "batch_opened")
    assert held(proved.restarted(site(name="New"))) == [1.0021]
    said = capsys.readouterr().out
    assert 'ticket.seller, perhaps set over Modbus: "S" -> ""' in said
    assert ("the last site file is unknown" in said) != marked


OLDER = object()


class Slots:
    """Boots on one store, as main.py describes them."""

    def __init__(self):
        self.store, self.seal = Board().store, False

    def boot(self, file, stamp, behind=False, other=None):
        board = Board(self.store)
        board.seal = self.seal
        slot = stamp, behind, None if other is OLDER else lambda: other.encode() if other else b""
        self.computer = app.App(board, file.encode(), rig.FIRMWARE, slot).computer
        return self.computer.settings


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("behind", [True, False], ids=["damaged", "without its manifest"])
def test_a_fall_back_and_the_newer_slot_s_return_change_neither_setting_nor_password(behind, sealed):
    old, new, slots = site(), site(meter__k_factor=900, password="another one"), Slots()
    slots.boot(old, b"1")
    slots.boot(new, b"2", other=OLDER)
    before, slots.seal = write(slots, MF, 1.0021).computer.settings.encode(), sealed
    for boot in [(old, b"1", behind, new)] * 2 + [(new, b"2", False, OLDER), (old, b"1", behind, new)]:
        assert slots.boot(*boot).encode() == before and not slots.computer.latched
    slots.seal = False
    assert slots.boot(old, b"3", other=OLDER).encode() == old.encode(), "deployed on purpose"


def test_a_fall_back_that_cannot_read_the_newer_password_has_its_own(capsys):
    slots = Slots()
    slots.boot(site(name="New", password="another one"), b"2")
    after = slots.boot(site(), b"1", behind=True)
    assert (after.runs[0]["name"], after.password) == ("New", site().password)
    assert "password is again" in capsys.readouterr().out
    newer = site(name="New", password="another one")
    assert slots.boot(newer, b"2", other=OLDER).password == newer.password


def test_the_password_of_a_refused_file_goes_back_with_it():
    slots, refused = Slots(), site(name="New", password="another one")
    slots.boot(site(), b"1")
    slots.seal = True
    slots.boot(refused, b"2", other=site())
    assert slots.boot(site(), b"1", other=refused).encode() == site().encode()
