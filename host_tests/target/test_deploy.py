"""`flowcomp deploy` and `flowcomp selftest PORT`, through the real mpremote, with the whole firmware."""

import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
import serial

import flowcomp
from flowcomp.records import formats
from flowcomp_tools.client import repl
from flowcomp_tools.deployment.deploy import deploy
from flowcomp_tools.errors import Failure
from flowcomp_tools.selftest import cases
from flowcomp_tools.toolchain import mpy
from host_tests.rig import LACT, PASSWORD
from host_tests.target import rig

pytestmark = pytest.mark.target

# No single-precision MicroPython is at hand, so this rounds every result to 32 bits as one would.
_SINGLE_PRECISION = b"""
import builtins, struct
class Single:
    def __init__(self, x): self.x = struct.unpack('f', struct.pack('f', x))[0]
    def __add__(self, other): return Single(self.x + other.x)
    def __pow__(self, power): return Single(self.x ** power)
    def __eq__(self, other): return self.x == other.x
builtins.float = Single
"""


@pytest.fixture
def send(cli, board):
    def run(site=LACT, name="qemu_m7", code=0):
        environment = os.environ | {"FLOWCOMP_PASSWORD": PASSWORD}
        return cli("deploy", "--board", name, site, board.console, code=code, env=environment)

    return run


def site_with(tmp_path, old, new):
    text = LACT.read_text("utf-8")
    assert old in text
    (tmp_path / "site.toml").write_text(text.replace(old, new), "utf-8")
    return tmp_path / "site.toml"


def counted(board):
    with rig.modbus(board) as computer:
        return rig.pulses(computer)


def assert_meters_as_before(board, pulses, release=None):
    with rig.modbus(board) as computer:
        assert computer.site()["firmware_checksum"] == (release or rig.lact()).checksum()
        assert computer.run(1)["totals.pulses"] >= pulses
        rig.pulses(computer)


@pytest.mark.parametrize("fat", [False, True], ids=["littlefs", "FAT"])
def test_a_new_board_meters_and_serves_the_version_and_the_checksum_that_was_printed(board, send, cli, fat):
    board.format({"main.py": b"print('mine')\n"}, fat=fat)
    rig.power_up(board, "mine")
    done = send()
    assert "Copying" in done.stderr
    assert "self-test passed" in done.stdout and "main.py.bak" in done.stdout
    counted(board)
    site = json.loads(cli("read", board.modbus, "--json", "--timeout", 20).stdout)["site"]
    assert site["firmware_checksum"] == re.search(r"checksum (\w{64})", done.stdout)[1]
    assert (site["firmware_version"], site["board"]) == (flowcomp.__version__, "qemu_m7")
    assert site["password_set"] and PASSWORD.encode() not in board.store()
    with repl.connect(board.console) as console:
        assert console.run("print(open('main.py.bak').read(), end='')") == "print('mine')\n"


def test_a_new_firmware_takes_over_the_totals_even_if_the_copy_outlasts_the_watchdog(metering):
    before = counted(metering)
    newer = rig.with_modules(rig.lact(), {"flowcomp/__init__": "__version__ = '9.9.9'"})
    pauses = [13]  # the running firmware's watchdog allows 10.5 s
    deploy(metering.console, newer, lambda *_: time.sleep(pauses.pop() if pauses else 0))
    assert not pauses
    with rig.modbus(metering) as computer:
        site = computer.site()
        assert (site["firmware_version"], site["firmware_checksum"]) == ("9.9.9", newer.checksum())
        assert computer.run(1)["totals.pulses"] > before
        events = rig.events(computer)
    assert events.count("firmware_changed") == 2 and "watchdog_reset" not in events


def write(board, *changes):
    with rig.modbus(board) as computer, computer.logged_in(PASSWORD):
        computer.apply(computer.settings().changed(list(changes)))


def in_force(board):
    with rig.modbus(board) as computer:
        settings = computer.settings()
    return settings.site["site.name"], settings.runs[0]["meter.meter_factor"]


def test_a_written_factor_outlives_a_changed_file_and_a_fall_back(metering, send, tmp_path):
    write(metering, (1, "meter.meter_factor", 1.0021), (1, "ticket.seal_on", "A1"))
    said = send(site_with(tmp_path, "Example LACT", "Renamed")).stdout
    assert "kept run1's meter factor 1.0021; the site file has 1.0012" in said
    assert 'undid run1.ticket.seal_on, set over Modbus: "A1" -> ""' in said
    assert in_force(metering) == ("Renamed", 1.0021)

    with repl.connect(metering.console) as console:
        console.run("import os; os.remove('slot_b/image.mpy')")
    assert "flowcomp: slot_b is damaged" in rig.power_up(metering)
    assert in_force(metering) == ("Renamed", 1.0021)

    send()  # the earlier file, on purpose
    assert in_force(metering) == ("Example LACT", 1.0021)


def test_a_deployment_that_goes_back_after_its_file_was_taken_says_so(metering):
    write(metering, (1, "meter.meter_factor", 1.0021))
    source = mpy.program(False, True)["flowcomp/app.py"].replace("board.idle()", "1 / 0")
    broken = rig.with_modules(rig.with_site({"site.name": "Renamed"}), {"flowcomp/app": source})
    with pytest.raises(Failure, match="(?s)is back, and metering.*already taken the new site file"):
        deploy(metering.console, broken, lambda *_: None)
    assert in_force(metering) == ("Renamed", 1.0021)


def test_other_units_for_a_run_with_totals_are_refused_and_the_board_goes_on(metering, send, tmp_path):
    before = counted(metering)
    said = send(site_with(tmp_path, '"usc"', '"metric"'), code=1).stderr
    assert "settings refused: run1 has its totals in" in said and "is back, and metering" in said
    assert_meters_as_before(metering, before)
    with rig.modbus(metering) as computer:
        assert computer.settings().site["site.units"] == "usc"
        assert "settings_refused" in rig.events(computer)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "the computer dies"])
def test_an_interrupted_deployment_leaves_the_old_firmware_running(board, tmp_path, how):
    def flash_used():
        with (tmp_path / "board" / "board.ram").open("rb") as ram:
            return len(ram.read(0x200000).replace(b"\0", b""))

    earlier = rig.with_modules(rig.lact(), {"flowcomp/unused": ""})  # so that the image has to be sent
    board.format(earlier.installed())
    rig.power_up(board)
    before, used = counted(board), flash_used()
    site = site_with(tmp_path, "Example LACT", "Renamed")
    arguments = [sys.executable, "-m", "flowcomp_tools", "deploy", "--board", "qemu_m7", site, board.console]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as command:
        rig.eventually(lambda: flash_used() > used + 30_000, 120)
        command.send_signal(how)
        said = command.communicate()[1]
    assert command.returncode in (130, -signal.SIGKILL) and b"Traceback" not in said
    assert_meters_as_before(board, before, earlier)
    with rig.modbus(board) as computer:
        assert computer.site()["name"] == "Example LACT"


def test_a_single_precision_board_is_refused_with_the_names_of_boards_that_fit(board, send):
    board.format({"boot.py": _SINGLE_PRECISION + b"print('up')"})
    rig.power_up(board, "up")
    said = send(code=4).stderr
    assert "single-precision" in said and "Boards that fit: nucleo_h743zi2, pybd_sf6, qemu_m7" in said


def test_another_board_s_firmware_is_refused_with_the_right_name(metering, send):
    before = counted(metering)
    assert "not nucleo_h743zi2: use --board qemu_m7" in send(name="nucleo_h743zi2", code=4).stderr
    assert_meters_as_before(metering, before)


def test_a_board_without_room_is_refused(board, send):
    board.format({"main.py": b"print('up')", "log": bytes(950_000)})
    rig.power_up(board, "up")
    assert re.search(r"flash has \d+ KB free and this needs \d+ KB", send(code=4).stderr)


def test_a_sealed_board_ignores_ctrl_c_and_meters_on_until_the_seal_is_opened(metering, send):
    metering.seal(True)
    with rig.modbus(metering) as computer:
        rig.eventually(lambda: "seal_closed" in rig.events(computer, formats.ACCESS))
        assert "open the seal switch" in send(code=3).stderr
        rig.pulses(computer)
        assert not {"restart", "watchdog_reset"} & set(rig.events(computer))
        metering.seal(False)
        rig.eventually(lambda: "seal_opened" in rig.events(computer, formats.ACCESS))
    assert "Deployed" in send().stdout


def test_a_firmware_that_miscalculates_is_never_switched_to(metering):
    before = counted(metering)
    with pytest.raises(Failure, match="not switched to: self-test failed: MPMS 11.1.6.2"):
        deploy(metering.console, rig.miscalculating(), lambda *_: None)
    assert_meters_as_before(metering, before)


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("1 / 0", "crashed: ZeroDivisionError"),
        ("print('flowcomp: metering'); 1 / 0", "crashed: ZeroDivisionError"),
        ("print('flowcomp: not metering: no reason'); time.sleep(1000)", "not metering: no reason"),
    ],
    ids=["crash", "crash after the first word", "refusal"],
)
def test_a_firmware_that_fails_after_the_switch_gives_way_to_the_old_one(metering, start, reason):
    before = counted(metering)
    broken = rig.with_modules(rig.lact(), {"flowcomp/app": f"import time\ndef run(*_): {start}"})
    with pytest.raises(Failure, match=f"(?s)did not start: {reason}.*is back, and metering"):
        deploy(metering.console, broken, lambda *_: None)
    assert_meters_as_before(metering, before)


def test_every_example_of_the_standards_passes_on_the_deployed_files_and_metering_resumes(metering, cli):
    before = counted(metering)
    result = json.loads(cli("selftest", metering.console, "--json").stdout)
    assert result["passed"] and "Cortex-M7" in result["ran_on"]
    assert sum(row["cases"] for row in result["procedures"]) == len(cases.load())
    assert min(row["worst_digits"] or 16 for row in result["procedures"]) >= 8
    assert_meters_as_before(metering, before)


def test_the_self_test_judges_the_board_s_files_and_not_the_computer_s(board, cli):
    board.format(rig.miscalculating().installed())
    rig.power_up(board, "flowcomp: not metering")
    done = cli("selftest", board.console, code=1)
    assert "FAILED MPMS 11.1" in done.stdout and "Do not meter" in done.stderr


def test_the_self_test_of_an_empty_board_says_to_deploy(board, cli):
    rig.power_up(board, "MicroPython")
    assert "run `flowcomp deploy` first" in cli("selftest", board.console, code=4).stderr


def test_the_console_can_be_behind_a_serial_server(metering, cli):
    def serve():
        with listener.accept()[0] as client, serial.Serial(metering.console, timeout=0) as line:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                if line in select.select([client, line], [], [])[0]:
                    client.sendall(line.read(4096))
                elif data := client.recv(4096):
                    line.write(data)
                else:
                    return

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        for command, said in (("deploy", "--board", "qemu_m7", LACT), "Deployed"), (("selftest",), "pass"):
            server = threading.Thread(target=serve, daemon=True)
            server.start()
            assert said in cli(*command, port).stdout
            server.join()
    assert_meters_as_before(metering, 0)
