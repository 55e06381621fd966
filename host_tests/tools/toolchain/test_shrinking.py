"""Short names, inlined constants and flat settings must leave a program doing what it did."""

import sys
import types

import pytest

from flowcomp_tools.errors import Failure
from flowcomp_tools.toolchain import flattening, inlining, names

LIMITS = """
MOST = 5
LOW, HIGH = range(2)
NAMED = 7
_SCALE = 2.5
def scaled(amount, places=0): return round(amount * _SCALE, places)
class Base:
    def __init__(self): self._first = 1
    def first(self): return self._first
"""
USER = """
from flowcomp import limits
from flowcomp.limits import MOST, Base
class Derived(Base):
    def __init__(self):
        Base.__init__(self)
        self._second = 2
def _helper(given): return [given + each for each in range(MOST)]
result = _helper(limits.HIGH), limits.scaled(3, places=1), Derived().first(), getattr(limits, "NAMED")
"""
DECLARED = """
from collections import namedtuple
Row = namedtuple("Row", ("offset", "key"))
_WORDS = {"flag": 1, "number": 4}
def table(offset, *kinds):
    rows = []
    for kind in kinds:
        rows.append(Row(offset, "run." + kind))
        offset += _WORDS[kind]
    return tuple(rows)
ROWS = table(
    100, "number", "flag"
)
def last(): return ROWS[1].offset, [row.key for row in ROWS]
result = last()
"""


def shrunk(*sources, public=False):
    """The first is the module `flowcomp.limits`."""
    texts = dict(zip(("flowcomp.limits", "user"), sources, strict=False)) | {"flowcomp": ""}
    texts = list(inlining.inlined(texts, inlining.small, texts if public else ()).values())[:-1]
    short = names.short_names(*(((), texts) if public else (texts, ())))
    return [names.renamed(text, short) for text in texts]


def frozen(source):
    return inlining.inlined({"m": source}, inlining.whole, flat=("Row",))["m"]


def run(source):
    scope = {}
    exec(source, scope)
    return scope


def test_two_modules_still_work_together(monkeypatch):
    limits, user = shrunk(LIMITS, USER)
    module = types.ModuleType("limits")
    exec(limits, module.__dict__)
    monkeypatch.setitem(sys.modules, "flowcomp.limits", module)
    monkeypatch.setattr("flowcomp.limits", module, raising=False)
    assert run(user)["result"] == ([1, 2, 3, 4, 5], 7.5, 1, 7)
    assert not [name for name in ("MOST", "HIGH", "_SCALE", "amount", "_helper") if name in limits + user]


@pytest.mark.parametrize(
    "source",
    [
        "from errno import EAGAIN\nprint(EAGAIN)",
        "import stm\nEAGAIN = 3\nprint(stm.EAGAIN)",
        "EAGAIN = 3\nprint(load('x').EAGAIN)",
    ],
)
def test_a_name_that_may_be_anothers_is_left(source):
    assert shrunk(source)[0].count("EAGAIN") == 2


def test_a_library_keeps_its_constants_and_arguments():
    (library,) = shrunk("PLACES = 2\ndef f(amount): return amount + PLACES", public=True)
    assert "PLACES = 2" in library and "f(amount)" in library


def test_declarations_become_plain_constants_and_no_line_moves():
    flat = frozen(flattening.by_place({"m": DECLARED}, ("offset", "key"))["m"])
    assert run(flat)["result"] == (104, ["run.number", "run.flag"])
    assert "ROWS" not in flat and flat.splitlines()[13].startswith("def last()")


@pytest.mark.parametrize(
    ("source", "result"),
    [
        ("N = 0\ndef up():\n    global N\n    N += 1\n    return N\nresult = up(), up()", (1, 2)),
        ("def on():\n    global result\n    result = 1\nA = on()", 1),
        ("result = []\ndef bit(x):\n    result.append(x)\n    return 1\nA = bit(2)", [2]),
        ("T = {0: 0}\ndef bit(x):\n    T[x] = 1\n    return 1\nA = bit(2)\nresult = sorted(T)", [0, 2]),
        ("T = {0: 0}\ndef size(): return len(T)\nT.update({1: 1})\nresult = size()", 2),
        ("T = {0: 0}\nT[1] = 1\nresult = len(T)", 2),
        ("A = 1\ndef f(A): return A\nresult = [f(x) for x in [2]]", [2]),
        ("A = 2\nresult = (A + 1) * A - -A", 8),
        ('A = "é"; B = (A,\n 1); result = [B]', [("é", 1)]),
    ],
)
def test_what_changes_or_has_an_effect_is_left_to_the_board(source, result):
    assert run(frozen(source))["result"] == result


def test_a_tuple_that_is_made_to_take_heap_still_is():
    assert "(0,) * 300" in frozen("def f(): return id((0,) * 300)")


def test_arithmetic_with_floats_is_left_to_the_board():
    assert "A * B" in frozen("A, B = 0.1, 3.0\nresult = [A * B]")
    assert "0.30000" not in frozen("A = 0.1\nT = (A * 3,)\nresult = [T]")


@pytest.mark.parametrize(
    "source",
    ["def f(self): self.key = 1", "class A:\n    def key(self): pass", "A = namedtuple('A', ('key', 'b'))"],
)
def test_no_other_object_may_have_a_flat_tuples_field(source):
    with pytest.raises(Failure, match=r"m, line 1: only a setting may have `\.key`"):
        flattening.by_place({"m": source}, ("offset", "key"))
