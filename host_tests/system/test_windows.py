"""The installed tools on Windows Python. This is Wine and not Windows: it has no console or COM port here.

No wait is a measure of speed. Each ends when its event comes, and PATIENCE only ends a hang.
"""

import asyncio
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from subprocess import DEVNULL, PIPE

import httpx
import pytest

from flowcomp_tools import paths
from flowcomp_tools.toolchain import conda_forge

pytestmark = pytest.mark.system

PATIENCE = 1200
NAME = "Łódź Süd"  # Windows-1252, which is the code page here, lacks Ł and ź
# Typer needs pydantic. Its newer wheels are built with a Rust that calls a library which Wine 8 lacks.
FOR_WINE = ["pydantic==2.6.4"]
# pip picks wheels for another platform, but reads "only on Windows" in a requirement as if for this one.
ONLY_ON_WINDOWS = ["colorama"]


class Windows:
    """A Wine of its own. All three streams of its programs are pipes, or Python would not start."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "my site é"
        self.home.mkdir()
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",  # or it offers to fetch them
            "WINEPATH": f"Z:{folder}/venv/Scripts".replace("/", "\\"),
            "FLOWCOMP_PASSWORD": "secret1",
        }

    def start(self, *command, by="wine", stderr=PIPE):
        return subprocess.Popen(
            [by, *map(str, command)],
            cwd=self.home,
            env=self.environment,
            stdin=PIPE,
            stdout=PIPE,
            stderr=stderr,
            start_new_session=True,
        )

    def run(self, *command, code=0):
        """What it printed, and what it said on the side, both of which must be UTF-8."""
        process = self.start(*command)
        printed, said = process.communicate(timeout=PATIENCE)
        assert process.returncode == code, (printed + said).decode(errors="replace")
        return printed.decode(), said.decode()

    def flowcomp(self, *arguments):
        printed, said = self.run("flowcomp", *arguments)
        assert not said and "\r\r" not in printed and "\x1b" not in printed
        return printed

    def shell(self, line, code=0):
        """In the command prompt, whose redirections and pipes are of Windows' kind."""
        (self.home / "typed.bat").write_text(f"@echo off\n{line}\nexit %errorlevel%\n", newline="\r\n")
        return self.run("cmd", "/c", "typed.bat", code=code)

    @contextmanager
    def running(self, *arguments, ready, code):
        """Gives the address that it prints after `ready`. Ctrl-C must then stop it, quietly."""
        process = self.start("flowcomp", *arguments)
        try:
            line = next((line for line in map(bytes.decode, process.stdout) if ready in line), None)
            assert line, process.stderr.read()
            yield line.split()[-1]
        finally:
            os.killpg(process.pid, signal.SIGINT)
            said = process.communicate(timeout=PATIENCE)[1]
        assert (process.returncode, said) == (code, b"")

    def simulator(self, *arguments):
        return self.running("sim", *arguments, ready="Modbus TCP on", code=0)

    def read(self, name):
        return (self.home / name).read_bytes().decode()


def fetch(folder):
    """Windows Python, and the wheels of flowcomp and of what it needs there."""
    asyncio.run(conda_forge.download("python 3.11.*", folder, "win-64"))
    python, wheels = [sys.executable, "-m"], folder / "wheels"
    subprocess.run([*python, "build", "--wheel", "--outdir", wheels, paths.ROOT], check=True)
    wanted = [f"{next(wheels.glob('flowcomp-*'))}[console]", "pip", *FOR_WINE, *ONLY_ON_WINDOWS]
    platform = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"]
    subprocess.run([*python, "pip", "download", "--quiet", *platform, "--dest", wheels, *wanted], check=True)
    return folder / "prefix/python.exe", wheels


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    assert shutil.which("wine"), "this needs Wine. On Debian: sudo apt-get install wine wine64"
    windows = Windows(folder := tmp_path_factory.mktemp("windows"))
    # The prompt keeps Wine up until its input ends, even if that is because we were killed.
    # wineserver's flags reach only the server of this WINEPREFIX.
    life = "wine cmd; wineserver --kill; wineserver --wait"
    try:
        with windows.start("-c", life, by="sh", stderr=DEVNULL) as prompt:
            python, wheels = fetch(folder)
            assert prompt.stdout.read(1), "Wine did not start"
            windows.run(python, "-m", "venv", "--without-pip", "../venv")
            pip = folder / "venv/Scripts/python.exe", f"../wheels/{next(wheels.glob('pip-*')).name}/pip"
            offline = "--no-index", "--find-links", "../wheels", "--no-compile"
            windows.run(*pip, "install", *offline, "flowcomp[console]", *FOR_WINE)
            yield windows
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # a gigabyte


@pytest.fixture(scope="module")
def device(windows):
    """The port of a simulated LACT that has closed one batch."""
    windows.flowcomp("init", "site.toml")
    site = re.sub(r'(?m)^name = ".*?"', f'name = "{NAME}"', windows.read("site.toml"), count=1)
    (windows.home / "site.toml").write_bytes(site.encode("utf-8-sig"))  # as Notepad may save it
    with windows.simulator("site.toml", "--state", "plant") as port:
        windows.flowcomp("watch", *slowly(port), "--seconds", 1, "--record", "signals.csv")
        windows.flowcomp("batch", *slowly(port), "close", "--seal-off", "*.toml", "--seal-on", "%OS%")
        yield port


def slowly(port):
    return port, "--timeout", "60"


def until(look):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def test_help_loads_every_command(windows):
    assert {"demo", "deploy", "emulate", "serve"} <= set(windows.flowcomp("--help").split())


def test_the_demo_meters_and_leaves_nothing_behind(windows):
    printed = windows.flowcomp("demo", "--seconds", 1)
    assert "running on CPython" in printed and "876.00  kg/m³" in printed and "No alarms" in printed
    assert not list(windows.folder.glob("wine/drive_c/users/*/**/Temp/tmp*"))


def test_the_standards_examples_pass_with_windows_mathematics(windows):
    result = json.loads(windows.run("flowcomp", "selftest", "--json")[0])
    assert result["passed"] and result["ran_on"].endswith("win32")


def test_from_a_closed_batch_to_a_verified_ticket(windows, device):
    windows.flowcomp("collect", *slowly(device))
    (windows.home / "łódź-süd.sqlite").rename(windows.home / "records #1.db")
    windows.flowcomp("verify", "records #1.db")
    windows.flowcomp("report", "records #1.db", "--output", "report.html")
    assert NAME in windows.read("report.html")
    windows.shell(
        'flowcomp export "records #1.db" tickets --json > tickets.json\n'
        'flowcomp export "records #1.db" tickets > tickets.csv\n'
        'flowcomp tickets "records #1.db" 1 > ticket.txt'
    )
    [ticket] = json.loads(windows.read("tickets.json"))["tickets"]
    [row] = csv.DictReader(windows.read("tickets.csv").splitlines())
    assert ticket["gsv"] == float(row["gsv"]) > 0
    assert (row["seal_off"], row["seal_on"]) == ("*.toml", "%OS%")
    assert NAME in windows.read("ticket.txt") and "°F" in windows.read("ticket.txt")


def test_redirected_settings_are_a_site_file(windows, device):
    port = " ".join(slowly(device))
    windows.shell(f"flowcomp config {port} > saved.toml")
    assert tomllib.loads(windows.read("saved.toml"))["site"]["name"] == NAME
    windows.flowcomp("config", *slowly(device), "--diff", "saved.toml")


def test_a_recording_made_there_replays(windows, device):
    assert "\r\r" not in windows.read("signals.csv")
    assert "GSV" in windows.flowcomp("replay", "site.toml", "signals.csv")


def test_a_reader_that_stops_early_is_no_error(windows, device):
    assert windows.run("python", "-c", _READ_ONE_LINE, "watch", *slowly(device)) == ("", "")


_READ_ONE_LINE = """
import subprocess, sys
process = subprocess.Popen(["flowcomp", *sys.argv[1:]], stdout=subprocess.PIPE)
assert process.stdout.readline()
process.stdout.close()
process.wait()
"""


def test_a_scheduled_task_is_not_asked_for_the_password(windows, device):
    line = f"set FLOWCOMP_PASSWORD=\nflowcomp acknowledge {' '.join(slowly(device))} < NUL"
    assert "set FLOWCOMP_PASSWORD" in windows.shell(line, code=2)[1]


def test_a_state_folder_serves_one_simulator(windows, device):
    assert "another simulator" in windows.run("flowcomp", "sim", "site.toml", "--state", "plant", code=2)[1]


def test_a_missing_com_port_is_named(windows):
    assert (
        "cannot open COM250: there is no such port" in windows.run("flowcomp", "tickets", "COM250", code=3)[1]
    )


def test_records_on_a_share_and_an_export_that_is_open_elsewhere(windows, device):
    (windows.folder / "wine/dosdevices/unc/office/records").mkdir(parents=True)  # Wine's stand-in for a share
    file = r"\\office\records\lact.sqlite"
    windows.flowcomp("collect", *slowly(device), file)
    export = "flowcomp", "export", file, "tickets", "--force", "--output", "held.xlsx"
    windows.run(*export)
    before = (windows.home / "held.xlsx").read_bytes()
    hold = "import subprocess, sys; held = open(sys.argv[-1]); sys.exit(subprocess.call(sys.argv[1:]))"
    assert "If another program has it open" in windows.run("python", "-c", hold, *export, code=2)[1]
    assert (windows.home / "held.xlsx").read_bytes() == before and not list(windows.home.glob("*.part"))


def test_the_console_polls_collects_verifies_and_closes_a_batch(windows):
    windows.run("reg", "add", r"HKCR\.js", "/v", "Content Type", "/d", "text/plain", "/f")
    with windows.simulator(r"..\venv\Lib\site-packages\flowcomp_tools\_bundle\examples\lact.toml") as port:
        # AUX is a name that Windows gives to no file.
        (windows.home / "fleet.toml").write_text(f'[[device]]\nname = "Aux"\nport = "{port}"\ntimeout = 60\n')
        with (
            windows.running("serve", "fleet.toml", "--listen", "127.0.0.1:0", ready="is at", code=130) as url,
            httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as browser,
        ):
            assert browser.get("/main.js").headers["content-type"].startswith("text/javascript")
            aux = "/api/devices/Aux"
            assert until(lambda: browser.get(aux).json()["records"]["verification"])["passed"]
            browser.post("/api/login", json={"user": "", "password": "secret1"}).raise_for_status()
            closed = browser.post(f"{aux}/actions/close_batch", json={"run": 1}).raise_for_status().json()
            [row] = until(
                lambda: list(csv.DictReader(browser.get(f"{aux}/records/tickets.csv").iter_lines()))
            )
            assert float(row["gsv"]) == closed["ticket"]["gsv"] > 0
    windows.flowcomp("verify", "aux-records.sqlite")


def test_the_demo_opens_a_console(windows):
    with (
        windows.running("demo", "--web", ready="is at", code=130) as url,
        httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as browser,
    ):
        assert "main.js" in browser.get("/").text
        assert until(lambda: browser.get("/api/devices").json()[0]["runs"])
