"""The optional parts: what a site loads, and what it takes to add one."""

import ast
import sys
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import flowcomp
from flowcomp import app
from flowcomp.device.parts import part
from flowcomp.hosts import commands, registers
from flowcomp.records import formats
from flowcomp.runtime import loading
from flowcomp.settings import alarms
from flowcomp.settings.setting import SettingError
from flowcomp_tools import paths
from host_tests.rig import PROVER, Refusal, Rig, plain_run, settings

LOADED = """
import sys
from flowcomp import app
from host_tests.virtual import Board
running = app.boot(Board(), bytes.fromhex("%s"), bytes(32))
print(*sorted(name for name in sys.modules if name.startswith("flowcomp.")))
"""
TRANSMITTER = {"transmitter": [{"address": 1, "temperature": {"input": "bus1", "register": 0, "unit": "C"}}]}
BLOCK = [{"start": 2000, "values": ["run1.gsv_rate:float32"]}]


@pytest.mark.parametrize(
    ("site", "run", "expected"),
    [
        ({}, {}, set()),
        ({}, {"product": "ngl", "base_density": 508.0}, {"ngl"}),
        ({}, {"edition": "1980"}, {"1980"}),
        ({}, {"product": "water", "base_density": None}, {"liquids"}),
        ({}, {"meter__quantity": "mass"}, {"mass"}),
        ({}, {"proving_due__days": 90}, {"proving_due"}),
        (PROVER, {}, {"proving"}),
        (TRANSMITTER, {"temperature__input": "bus1"}, {"transmitters"}),
        ({"user": [{"name": "ann", "role": "operator"}]}, {}, {"users"}),
        ({"modbus.dialect": "enron"}, {}, {"enron"}),
        ({}, {"sampler.output": "output1", "sampler.volume_per_grab": 1}, {"outputs", "sampler"}),
        ({}, {"counter.output": "output1", "counter.per_pulse": 1}, {"outputs", "counter"}),
        ({"alarm_contact.output": "output1"}, {}, {"outputs", "contact"}),
        ({}, {"ticket.close_input": "digital1"}, {"batch"}),
        ({"modbus.block": BLOCK}, {}, {"blocks"}),
    ],
)
def test_a_site_loads_only_the_parts_that_it_uses(micropython, site, run, expected):
    made = settings(site, [plain_run(**run)])
    loaded = micropython(LOADED % made.encode().hex()).splitlines()[-1].split()
    assert {row.name for row in app.PARTS if "flowcomp." + row.module in loaded} == expected
    assert ("flowcomp.proving.sequencer" in loaded) == ("proving" in expected)


def test_no_firmware_function_imports():
    late = [
        f"{file.name}:{inner.lineno}"
        for file in paths.PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.FunctionDef)
        for inner in ast.walk(node)
        if isinstance(inner, ast.Import | ast.ImportFrom)
    ]
    assert late == []


def test_a_new_part_is_its_own_module_and_one_row(monkeypatch):
    class Counter:
        def __init__(self, computer):
            self.cycles = 0

        def step(self, seconds):
            self.cycles += 1

        def answer(self, computer, session, request):
            return bytes([65, self.cycles]) if request[0] == 65 else None

    def check(new):
        if new.site["site.contract_hour"] == 7:
            raise SettingError("site.contract_hour: too early for the counter")

    row = part("tally", "tally", lambda s, _: s.site["site.contract_hour"], "Counter", "check")
    monkeypatch.setitem(sys.modules, "flowcomp.tally", types.SimpleNamespace(Counter=Counter, check=check))
    monkeypatch.setattr(app, "PARTS", (*app.PARTS, row))
    rig = Rig(settings({"site.contract_hour": 0}, [plain_run()])).login()
    with pytest.raises(Refusal, match="too early"):
        rig.set("site.contract_hour", "i", 7, n=0)
    rig.set("site.contract_hour", "i", 8, n=0)
    assert rig.run(1).ask(b"\x41") == bytes([65, 4])
    rig.set("site.contract_hour", "i", 0, n=0)
    with pytest.raises(Refusal, match="no such function"):
        rig.ask(b"\x41")


def test_a_part_serves_its_own_registers_and_commands(monkeypatch):
    counted = registers.block(2, "I", lambda c, i: (100 * i + len(c.runs),), ("count", ""))
    close = commands.command(8, "close", lambda change, n: change.log("batch_opened", n))
    area = registers.area("probe", 60000, 10, 4, lambda _: 2, counted, commands=[close])
    monkeypatch.setitem(sys.modules, "flowcomp.probe", types.SimpleNamespace(area=area))
    monkeypatch.setattr(app, "PARTS", (part("probe", "probe", lambda s, _: True),))
    rig = Rig()
    assert rig.read(60012, "I") == 101
    for refused in (lambda: rig.read(60022, "I"), lambda: rig.read(60040, "I"), lambda: rig.read(60009, "I")):
        with pytest.raises(Refusal, match="no such register"):
            refused()
    with pytest.raises(Refusal, match="log in"):
        rig.write(60008, b"\0\1")
    rig.login().write(60008, b"\0\1")
    assert rig.events()[-1] == "batch_opened"


def test_an_alarm_past_bit_31_is_served_and_logged_for_its_own_run(monkeypatch):
    monkeypatch.setattr(alarms, "RUN", alarms.RUN + (("later", ""),) * 8)
    rig = Rig(settings(runs=[plain_run(1), plain_run(2)])).run(1)
    rig.computer.runs[0].flag(1 << 34, True)
    assert rig.run(2).read(1000, "I", 7)[5:] == [4, 4]
    rig.computer.runs[0].flag(1 << 34, False)
    logged = [(r["run"], r["bit"], r["cleared"]) for r in rig.run(15).records(formats.ALARMS)]
    assert logged == [(1, 34, 0), (1, 34, 1)]


def test_threads_that_need_a_part_at_once_all_get_it_whole(tmp_path, monkeypatch):
    (tmp_path / "slow_part.py").write_text("import time\ntime.sleep(0.2)\nSETTINGS = ['whole']\n")
    monkeypatch.setattr(flowcomp, "__path__", [*flowcomp.__path__, str(tmp_path)])

    def settings(delay):
        time.sleep(delay)
        return loading.load("slow_part").SETTINGS

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(settings, (0, 0.1))) == [["whole"], ["whole"]]
