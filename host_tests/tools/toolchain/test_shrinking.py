"""Short names and inlined numbers must leave a program doing what it did."""

import pytest

from flowcomp_tools.toolchain import inlining, names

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


def shrunk(*sources, public=()):
    short = names.short_names(sources, public)
    known = inlining.constants([*sources, *public], short)
    return [names.renamed(inlining.inlined(source, known), short) for source in (*sources, *public)]


def test_two_modules_still_work_together(monkeypatch):
    limits, user = shrunk(LIMITS, USER)
    module, scope = type(names)("limits"), {}
    exec(limits, module.__dict__)
    monkeypatch.setitem(__import__("sys").modules, "flowcomp.limits", module)
    monkeypatch.setattr("flowcomp.limits", module, raising=False)
    exec(user, scope)
    assert scope["result"] == ([1, 2, 3, 4, 5], 7.5, 1, 7)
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
    (library,) = shrunk(public=["PLACES = 2\ndef f(amount): return amount + PLACES"])
    assert "PLACES = 2" in library and "f(amount)" in library


def test_a_number_that_changes_is_not_inlined():
    scope = {}
    exec(shrunk("_n = 0\ndef up():\n    global _n\n    _n += 1\n    return _n")[0], scope)
    assert (scope["up"](), scope["up"]()) == (1, 2)
