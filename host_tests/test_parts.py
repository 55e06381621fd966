"""The optional parts: what a site loads, and what it takes to add one."""

import ast
import sys
import types

import pytest

from flowcomp import app
from flowcomp.device.parts import part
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
BLOCK = [{"start": 2000, "values": ["run1.gsv_rate:float32"]}]


@pytest.mark.parametrize(
    ("site", "run", "expected"),
    [
        ({}, {}, set()),
        ({}, {"product": "ngl", "base_density": 508.0}, {"ngl"}),
        (PROVER, {}, {"proving"}),
        ({"modbus.dialect": "enron"}, {}, {"enron"}),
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

    row = part("counter", "counter", lambda s, _: s.site["site.contract_hour"], "Counter", "check")
    monkeypatch.setitem(sys.modules, "flowcomp.counter", types.SimpleNamespace(Counter=Counter, check=check))
    monkeypatch.setattr(app, "PARTS", (*app.PARTS, row))
    rig = Rig(settings({"site.contract_hour": 0}, [plain_run()])).login()
    with pytest.raises(Refusal, match="too early"):
        rig.set("site.contract_hour", "i", 7, n=0)
    rig.set("site.contract_hour", "i", 8, n=0)
    assert rig.run(1).ask(b"\x41") == bytes([65, 4])
    rig.set("site.contract_hour", "i", 0, n=0)
    with pytest.raises(Refusal, match="no such function"):
        rig.ask(b"\x41")
