"""Named users as a technician meets them, with the firmware on MicroPython."""

import csv
import io

from flowcomp_tools import site
from flowcomp_tools.client import device
from flowcomp_tools.server import actions
from flowcomp_tools.server.logins import Login
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.running import NO_PASSWORD

ANN, BOB = "ann's long password", "bob's long password"


def test_users_are_added_work_under_their_roles_and_stay_named_once_removed(cli, tmp_path):
    def run(password, *args, user="", new="", code=0):
        given = {"FLOWCOMP_PASSWORD": password, "FLOWCOMP_USER": user, "FLOWCOMP_NEW_PASSWORD": new}
        done = cli(args[0], simulator.rtu, *args[1:], env=NO_PASSWORD | given, code=code)
        return done.stdout + done.stderr

    with Simulator(site.load(rig.LACT, password=rig.PASSWORD), tmp_path / "state") as simulator:
        assert simulator.micropython
        assert "no named users" in run(ANN, "batch", "close", user="ann", code=4)
        run(rig.PASSWORD, "user", "add", "ann", "--role", "administrator", new=ANN)
        listed = run(ANN, "user", "add", "=bob", "--role", "operator", "--user", "ann", new=BOB)
        assert listed.split()[-6:] == ["1", "ann", "administrator", "2", "=bob", "operator"]
        assert "role of technician" in run(BOB, "maintenance", "on", user="=bob", code=4)
        run(ANN, "config", "--set", "login.shared_password=false", user="ann")
        assert "turned off" in run(rig.PASSWORD, "batch", "close", code=4)
        with device.connect(simulator.tcp) as computer:
            actions.ACTIONS["close_batch"].perform(computer, Login("=bob", BOB), {"run": 1})
        run(ANN, "user", "remove", "=bob", user="ann")
        run("", "collect", tmp_path / "site.db")
    cli("verify", tmp_path / "site.db")
    rows = list(csv.DictReader(io.StringIO(cli("export", tmp_path / "site.db", "events").stdout)))
    assert [(row["kind"], row["user"].lstrip("'")) for row in rows if row["user"]] == [
        ("setting_changed", "ann"),
        ("user_password_set", "ann"),
        ("setting_changed", "ann"),
        ("batch_closed", "=bob"),
        ("setting_changed", "ann"),
    ]
    assert rows[-1]["old"] == "'=bob, operator"
    cli("report", tmp_path / "site.db", "--output", tmp_path / "report.html")
    assert "<td>=bob</td>" in (tmp_path / "report.html").read_text("utf-8")
