"""The package as a user gets it: in a new environment, with the source gone."""

import json
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from flowcomp_tools import paths
from flowcomp_tools.simulation.emulator import read_folder
from flowcomp_tools.toolchain import runtime
from flowcomp_tools.toolchain.freezing import Frozen

pytestmark = pytest.mark.system

# Where each folder of the source lies in site-packages.
_PLACES = {
    "firmware/flowcomp": "flowcomp",
    "tools/flowcomp_tools": "flowcomp_tools",
    "boards": "flowcomp_tools/_bundle/boards",
    "examples": "flowcomp_tools/_bundle/examples",
}


@pytest.fixture
def cache(monkeypatch, tmp_path):
    """The empty cache folder of a user who has no MicroPython."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    return tmp_path / "my cache" / "flowcomp"


def copy_source(to):
    shutil.copytree(paths.ROOT, to, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist"))


def run(*command, cwd, code=0):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, errors="replace", timeout=1200
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


class Install:
    def __init__(self, folder, way):
        source, self.home = folder / "source", folder / "my site"
        self.home.mkdir()
        copy_source(source)
        shutil.copy(paths.ROOT / ".gitignore", source)
        self.files = {place: read_folder(source / origin) for origin, place in _PLACES.items()}
        package = self._commit(source) if way == "git" else self._build(source, folder)
        run(sys.executable, "-m", "venv", folder / "venv", cwd=folder)
        self.python, self.command = folder / "venv/bin/python", folder / "venv/bin/flowcomp"
        run(self.python, "-m", "pip", "install", "--quiet", package, cwd=folder)
        shutil.rmtree(source)
        self.packages = next(folder.glob("venv/lib/python*/site-packages"))

    def _build(self, source, folder):
        run(sys.executable, "-m", "build", "--outdir", folder, cwd=source)  # the wheel is made from the sdist
        return next(folder.glob("*.whl"))

    def _commit(self, source):
        """A repository of the work tree as it is now, which the checkout's own last commit may not be."""
        assert shutil.which("git"), "this needs git. On Debian: sudo apt-get install git"
        author = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for step in ("init",), ("add", "."), (*author, "commit", "-m", "Test"):
            run("git", *step, cwd=source)
        return "git+" + source.as_uri()

    def flowcomp(self, *arguments):
        return run(self.command, *arguments, cwd=self.home)

    def start(self, *arguments):
        return subprocess.Popen(
            [self.command, *arguments],
            cwd=self.home,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    return Install(tmp_path_factory.mktemp(request.param), request.param)


def test_every_file_of_the_firmware_boards_examples_and_tools_is_in_the_package(installed):
    for place, files in installed.files.items():
        assert files and files.items() <= read_folder(installed.packages / place).items(), place
    record = next(installed.packages.glob("flowcomp-*.dist-info/RECORD")).read_text("utf-8").splitlines()
    tops = {line.split("/")[0] for line in record if ".dist-info/" not in line and not line.startswith("..")}
    assert tops == {"flowcomp", "flowcomp_tools"}


def test_every_command_loads_with_only_the_declared_dependencies(installed):
    assert {"demo", "deploy", "selftest"} <= set(installed.flowcomp("--help").split())


def test_the_demo_meters_on_micropython(installed):
    printed = installed.flowcomp("demo", "--seconds", 1)
    assert "running on MicroPython" in printed and "flowcomp: metering" in printed and "GSV" in printed


def self_test(process):
    """What it ran on, and what it said on the side."""
    printed, said = process.communicate(timeout=600)
    assert process.returncode == 0, said
    return json.loads(printed)["ran_on"], said


def test_two_first_uses_at_once_fetch_micropython_once(installed, cache):
    both = [installed.start("selftest", "--json") for _ in range(2)]
    ran_on, said = zip(*map(self_test, both), strict=True)
    assert all("MicroPython 1.29" in one for one in ran_on)
    assert "".join(said).count("Fetching MicroPython") == 1 and str(cache) in "".join(said)
    assert self_test(installed.start("selftest", "--json")) == (ran_on[0], "")


def test_a_killed_fetch_and_a_damaged_copy_are_made_good(installed, cache):
    with installed.start("selftest") as first:
        while first.poll() is None and not any(cache.glob("*.partial/*")):
            time.sleep(0.005)
        first.kill()
    assert any(cache.glob("*.partial"))
    for _ in "killed", "damaged":
        ran_on, said = self_test(installed.start("selftest", "--json"))
        assert "MicroPython 1.29" in ran_on and "Fetching" in said
        assert not any(cache.glob("*.partial"))
        (cache / "micropython-1.29/bin/micropython").write_bytes(b"")


def test_make_setup_gives_a_micropython_command_and_outlasts_a_lost_network(tmp_path):
    source = tmp_path / "source"
    copy_source(source)
    command = source / ".venv/bin/micropython"
    run("make", ".venv/ready", f"PYTHON={sys.executable}", cwd=source)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy = f"HTTPS_PROXY=http://127.0.0.1:{closed.getsockname()[1]}"
        run("env", proxy, "NO_PROXY=", "make", "setup", cwd=source)
    assert not command.resolve().is_relative_to(source / ".venv/micropython-1.29")
    command.unlink(missing_ok=True)  # it may have taken one from PATH
    run("make", "setup", cwd=source)
    assert run(command, "-c", "import sys; print(sys.implementation.version[:2])", cwd=source) == "(1, 29)\n"


def test_the_self_test_passes_whatever_lies_in_the_working_folder(installed, tmp_path):
    (tmp_path / "flowcomp").mkdir()
    (tmp_path / "struct.py").write_text("raise SystemExit('the wrong struct')")
    result = json.loads(run(installed.command, "selftest", "--json", cwd=tmp_path))
    assert result["passed"] and "MicroPython" in result["ran_on"]


def test_nothing_installed_hides_a_module_of_micropython(installed):
    listing = run(runtime.micropython(), "-c", "help('modules')", cwd=installed.home)
    built_in = {name.split("/")[0] for name in listing.partition("Plus any")[0].split()}
    folders = installed.packages, installed.packages / "flowcomp_tools/_bundle"
    assert {"struct", "socket", "select"} <= built_in
    assert not built_in & {entry.name.removesuffix(".py") for folder in folders for entry in folder.iterdir()}


def test_it_deploys_to_its_own_emulated_board(installed):
    site = installed.packages / "flowcomp_tools/_bundle/examples/lact.toml"
    with subprocess.Popen(
        [installed.command, "emulate"],
        cwd=installed.home,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as emulator:
        try:
            console, modbus = (emulator.stdout.readline().split()[-1] for _ in range(2))
            printed = installed.flowcomp("deploy", "--board", "qemu_m7", site, console)
            now = json.loads(installed.flowcomp("read", modbus, "--json", "--timeout", 20))
            assert "cases pass" in installed.flowcomp("selftest", console)
        finally:
            emulator.terminate()
    assert now["runs"][0]["name"] == "M1"
    assert now["site"]["firmware_checksum"] == re.search(r"checksum (\w+)", printed)[1]


def test_it_prepares_a_frozen_build(installed):
    installed.flowcomp("freeze", "--board", "pybd_sf6", "-o", "frozen")
    assert read_folder(installed.home / "frozen") == Frozen.build("pybd_sf6").files


def test_the_standards_are_an_ordinary_typed_library(installed):
    script = Path(installed.home, "mine.py")
    script.write_text(
        "from flowcomp.mpms import oil, tables\n"
        "ctpl: float = oil.base_to_alternate(oil.REFINED, 793.5184088, 85.0, 247.3).ctpl\n"
        "cell: str = tables.lookup('6A', 30.0, 60.0)\n"
        "print(round(ctpl, 8), cell)\n"
    )
    assert run(installed.python, script, cwd=installed.home).split() == ["0.98845725", "1.00000"]  # 11.1.6.1
    mypy = sys.executable, "-m", "mypy", "--strict", "--python-executable", installed.python, script
    run(*mypy, cwd=installed.home)
    script.write_text(
        "from flowcomp.mpms import oil\n"
        "oil.observed_to_base(oil.CRUDE, '823.7', 80.3, 0.0)\n"
        "text: str = oil.observed_to_base(oil.CRUDE, 823.7, 80.3, 0.0).rho60\n"
    )
    assert re.findall(r"error: .*\[(.+)\]", run(*mypy, cwd=installed.home, code=1)) == [
        "arg-type",
        "assignment",
    ]
