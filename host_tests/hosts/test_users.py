"""Named users, through a client written from docs/reference/security.md with only the standard library."""

import hashlib
import hmac
import os
import struct

import pytest

from flowcomp import app
from flowcomp.hosts import commands, files
from flowcomp.hosts.session import Session
from flowcomp.records import formats
from flowcomp.settings import config
from flowcomp.settings.setting import ANYONE, SettingError
from flowcomp_tools.site import areas
from host_tests.rig import Refusal, Rig, plain_run, settings

ROLES = {"ann": "administrator", "ted": "technician", "opal": "operator"}
CLOSE, CLOSE_COIL = struct.pack(">BHH", 6, 9023, 1), struct.pack(">BHH", 5, 910, 0xFF00)


def mac(key, message):
    return hmac.digest(key, message, "sha256")


def key_of(name):
    """The device never sees how a key was derived."""
    return hashlib.sha256(name.encode()).digest()


def writing(address, data):
    return struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data


def setting(key, code, value, n=1):
    offset = next(s.offset for s in config.declared(n) if s.key == key)
    return writing(10000 + 2000 * n + offset, struct.pack(">" + code, value))


def site(roles=ROLES, **more):
    keys = {"user": [{"name": name, "role": role} for name, role in roles.items()]}
    made = settings(keys | {key.replace("__", "."): value for key, value in more.items()}, [plain_run()])
    made.password += b"s" * 16 + key_of("")
    return made


class Host:
    def __init__(self, rig, name, key=None):
        self.rig, self.count, key = rig, 0, key or key_of(name)
        rig.write(56100, name.encode().ljust(24, b"\0"))
        self.challenge = rig.read(56008, "16s")
        self.response = writing(56120, mac(key, b"login" + self.challenge + name.encode()))
        rig.ask(self.response)
        self.key = mac(key, b"session" + self.challenge)

    def signature(self, request):
        self.count += 1
        count = struct.pack(">I", self.count)
        return writing(56140, count + mac(self.key, b"write" + count + request))

    def ask(self, request):
        self.rig.ask(self.signature(request))
        return self.rig.ask(request)

    def give(self, name, key=None):
        salt = os.urandom(16)
        hidden = bytes(a ^ b for a, b in zip(key or key_of(name), mac(self.key, b"key" + salt), strict=True))
        self.ask(writing(56160, name.encode().ljust(24, b"\0") + salt + hidden))

    def apply(self, made):
        upload(self.ask, made)
        self.ask(writing(9029, b"\0\1"))


def upload(ask, made):
    data = b"".join(files.as_file(made.public))
    for at in range(0, len(data), 242):
        part = data[at : at + 242]
        ask(struct.pack(">BBBHHH", 21, 7 + len(part), 6, 2, at // 2, len(part) // 2) + part)


def staffed(roles=ROLES, **more):
    rig = Rig(site(roles, **more)).run(1)
    first = Host(rig, "")
    for name in roles:
        first.give(name)
    return rig


def refused(why):
    return pytest.raises(Refusal, match=why)


def last(rig, log=formats.EVENTS):
    event = rig.records(log)[-1]
    return event["kind"], event.get("user")


def guess(rig, name, times):
    for _ in range(times):
        with refused("wrong password"):
            Host(rig, name, b"a guess")


@pytest.mark.parametrize("request_", [CLOSE, writing(9023, b"\0\1"), CLOSE_COIL, b"\x0f\x03\x8e\0\1\1\1"])
def test_a_signed_write_serves_once_and_nobody_else_on_the_line_shares_the_login(request_):
    rig = staffed()
    opal = Host(rig, "opal")
    assert last(rig, formats.ACCESS) == ("login", "opal")
    signature = opal.signature(request_)
    with refused("log in first"):
        rig.ask(request_)
    rig.ask(signature)
    with refused("log in first"):
        rig.ask(writing(9022, b"\0\1"))
    rig.command("logout")  # another's, which ends nothing
    rig.ask(request_)
    assert last(rig) == ("batch_closed", "opal")
    for replay in ([request_], [signature, request_]):
        with refused("log in first"):
            for frame in replay:
                rig.run(1).ask(frame)
    Host(rig, "opal")
    with refused("log in first"):
        rig.ask(signature), rig.ask(request_)
    assert len(rig.records(formats.TICKETS)) == 1


def test_a_recorded_or_late_response_logs_nobody_in():
    rig = staffed()
    recorded = Host(rig, "ann").response
    with refused("challenge first"):
        rig.ask(recorded)
    rig.write(56100, b"ann".ljust(24, b"\0"))
    with refused("wrong password"):
        rig.ask(recorded)
    rig.write(56100, b"ann".ljust(24, b"\0"))
    late = mac(key_of("ann"), b"login" + rig.read(56008, "16s") + b"ann")
    with refused("challenge first"):
        rig.run(61, 1).write(56120, late)
    with refused("no such user"):
        Host(rig, "nobody")


def test_a_login_ends_by_time_by_logout_and_with_its_password_or_its_user():
    rig = staffed(modbus__login_seconds=5)
    line, desk = rig.session, Session("tcp")

    def by_ann(do):
        rig.session = desk
        do(Host(rig, "ann"))
        rig.session = line

    for end in (
        lambda _: rig.run(7),
        lambda host: host.ask(writing(9020, b"\0\1")),
        lambda _: by_ann(lambda ann: ann.give("opal")),
        lambda _: by_ann(lambda ann: ann.apply(site({"ann": "administrator"}))),
    ):
        opal = Host(rig, "opal")
        for _ in range(2):
            rig.run(4)
            opal.ask(CLOSE)
        end(opal)
        with refused("log in first"):
            opal.ask(CLOSE)
    by_ann(lambda ann: ann.apply(site()))
    with refused("no password yet"):
        Host(rig, "opal")


@pytest.mark.parametrize(
    ("least", "do"),
    [
        ("opal", lambda host: host.ask(setting("ticket.seal_on", "32s", b"0042"))),
        ("ted", lambda host: host.ask(setting("meter.meter_factor", "d", 1.001))),
        ("ted", lambda host: host.ask(writing(7002, struct.pack(">f", 1.001)).replace(b"\0\2\4", b"\0\1\4"))),
        ("ted", lambda host: host.ask(writing(9050, struct.pack(">I", 1800000000)))),
        ("ted", lambda host: host.ask(struct.pack(">BHH", 5, 912, 0xFF00))),
        ("ted", lambda host: host.apply(site(modbus__dialect="enron", site__contract_hour=3))),
        ("ann", lambda host: host.apply(site(ROLES | {"ted": "administrator"}, modbus__dialect="enron"))),
        ("ann", lambda host: host.ask(setting("login.shared_password", "H", 0, 0))),
        ("ann", lambda host: host.give("ann", b"k" * 32)),
    ],
)
def test_each_change_has_a_least_role_and_its_event_names_the_user(least, do):
    rig, order = staffed(modbus__dialect="enron"), ["opal", "ted", "ann"]
    before = rig.events()
    for name in order[: order.index(least)]:
        with refused("needs the role of " + ROLES[least]):
            do(Host(rig, name))
    assert rig.events() == before
    do(Host(rig, least))
    assert {event["user"] for event in rig.records(formats.EVENTS)[len(before) :]} == {least}


def test_only_the_logins_own_commands_need_no_role_and_a_new_one_needs_a_technician():
    free = {command.name for _, command in areas.commands() if command.role == ANYONE}
    assert free == {"login", "logout", "challenge", "respond", "sign", "set_password"}
    assert commands.command(0, "new", print).role == 2
    with refused("signed write"):
        staffed().login().write(56160, b"ann".ljust(72, b"\0"))


def test_nobody_applies_what_another_on_the_line_has_uploaded():
    rig = staffed().login()
    ann = Host(rig, "ann")
    upload(ann.ask, site(site__contract_hour=3))
    upload(rig.ask, site(site__contract_hour=4))
    with refused("damaged"):
        ann.ask(writing(9029, b"\0\1"))


def test_wrong_passwords_lock_one_user_alone_through_a_restart_until_a_new_password():
    rig = staffed()
    guess(rig, "ted", 5)
    assert last(rig, formats.ACCESS) == ("login_locked", "ted")
    rig = rig.restarted().run(30, 1)
    with refused("try again in 30 s"):
        Host(rig, "ted")
    assert "login_locked" in rig.alarms(0) and rig.read(56020, "H", 2) == [0b111, 0b010]
    Host(rig.login(), "opal").ask(CLOSE)
    assert "login_locked" not in rig.run(31, 1).alarms(0)
    guess(rig, "ted", 1)
    with refused("try again in 120 s"):
        Host(rig, "ted")
    Host(rig, "ann").give("ted", b"n" * 32)
    Host(rig, "ted", b"n" * 32)
    assert "login_locked" not in rig.alarms(0)


def test_wrong_shared_passwords_count_together_in_both_logins_and_lock_no_user():
    rig = staffed()
    guess(rig, "", 4)
    with refused("wrong password"):
        rig.command("login", "a guess")
    with refused("try again"):
        Host(rig, "")
    Host(rig, "opal").ask(CLOSE)


def test_turned_off_the_shared_password_only_gives_passwords_and_only_with_the_seal_open():
    rig = staffed().login()
    Host(rig, "ann").ask(setting("login.shared_password", "H", 0, 0))
    for write in (lambda: rig.ask(CLOSE), rig.login, lambda: Host(rig, "").ask(CLOSE)):
        with refused("turned off"):
            write()
    rig.board.seal = True
    with refused("seal switch"):
        Host(rig, "").give("ann", b"n" * 32)
    rig.board.seal = False
    Host(rig, "").give("ann", b"n" * 32)
    Host(rig, "ann", b"n" * 32).ask(CLOSE)


def test_an_unreadable_store_can_be_reset_with_the_shared_password_off():
    rig = staffed(login__shared_password=False)
    rig.board.store.data[:60000] = b"\x55" * 60000
    rig = rig.restarted()
    Host(rig, "").ask(writing(9030, struct.pack(">H", 12345)))
    Host(rig, "").give("ann")
    Host(rig, "ann").ask(CLOSE)


def test_keys_outlive_changes_of_settings_and_a_deployment_and_are_never_served():
    rig = staffed()
    Host(rig, "ann").apply(site(site__contract_hour=3))
    rig = rig.restarted(site({"opal": "operator", "ann": "administrator"}, site__name="Moved"))
    assert sorted(rig.ledger.kept["users"]) == ["ann", "opal"]
    Host(rig, "opal").ask(CLOSE)
    rig.write(56100, b"ann".ljust(24, b"\0"))
    served = rig.computer.settings.public
    for address in range(0, 65500, 100):
        try:
            served += rig.read(address, "200s")
        except Refusal:
            continue
    served += b"".join(ring.read(n + 1) for ring in rig.ledger.logs for n in range(ring.newest))
    assert rig.ledger.kept["users"]["ann"][0][:16] in served  # the salt
    assert not [name for name in ("", *ROLES) if key_of(name)[:8] in served]


def test_a_fall_back_to_a_slot_from_before_the_users_keeps_them_and_their_keys():
    rig = staffed()
    older = app.App(rig.board, settings(runs=[plain_run()]).encode(), bytes(32), (b"older", True, None))
    rig.app, rig.ledger = older, older.computer.ledger
    Host(rig, "opal").ask(CLOSE)
    assert last(rig) == ("batch_closed", "opal")


def test_only_an_event_with_a_user_has_format_2_and_the_longest_texts_keep_the_longest_name():
    name = "\u00e9" * 12
    rig = staffed({name: "technician"})
    for text in (b"a" * 32, b"b" * 32):
        Host(rig, name).ask(setting("ticket.buyer", "32s", text))
    ring = rig.ledger.logs[formats.EVENTS]
    stored = [ring.read(n + 1) for n in range(ring.newest)]
    assert [data[0] for data in stored] == [1] * (len(stored) - 3) + [2] * 3
    assert {len(data) for data in stored} == {124}
    assert [(e["user"], e["old"], e["new"]) for e in rig.records(formats.EVENTS)[-3:]] == [
        (name, "", "a" * 32),
        (name, "a" * 32, None),
        (name, None, "b" * 32),
    ]


def test_enron_follows_a_user_s_event_with_that_user_s_number():
    rig = staffed(modbus__dialect="enron")
    first, ted, entries = rig.ledger.logs[formats.EVENTS].newest + 1, Host(rig, "ted"), []
    for i in range(7):
        ted.ask(setting("meter.k_factor", "d", 1001 + i))
    while data := rig.ask(struct.pack(">BHH", 3, 32, 1))[2:]:
        assert len(data) <= 240
        entries += [(e[0], e[1], e[4], e[5]) for e in struct.iter_unpack(">HH4f", data)]
        rig.ask(struct.pack(">BHH", 5, 32, 0xFF00))
    expected = [((0x201, 7001, 1000 + i, 1001 + i), (0x280, 998, first + i, 2)) for i in range(7)]
    assert [e for e in entries if e[1] in (7001, 998)] == [e for pair in expected for e in pair]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"user": [{"name": f"u{n}", "role": "operator"} for n in range(17)]}, "at most 16"),
        ({"user": [{"name": n, "role": "operator"} for n in ("Al", "al")]}, "user 2: name: another"),
        ({"user": [{"name": "x" * 25, "role": "operator"}]}, "user 1: name: give 1 to 24"),
        ({"user": [{"role": "operator"}]}, "user 1: name"),
        ({"user": [{"name": "al"}]}, "user 1: role"),
        ({"user": [{"name": "al", "role": "operator", "password": "x"}]}, "password is an unknown key"),
        ({"login.shared_password": False}, "must be an administrator"),
    ],
)
def test_a_wrong_table_of_users_is_refused_by_name(keys, message):
    with pytest.raises(SettingError, match=message):
        settings(keys)
