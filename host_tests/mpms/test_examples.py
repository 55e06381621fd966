"""The worked examples of all four standards, and the engine that replays them."""

import dataclasses
import json
import struct
from collections import Counter

import pytest

from flowcomp.device import selftest
from flowcomp.mpms import oil
from flowcomp_tools.commands.selftest import command
from flowcomp_tools.errors import Failure
from flowcomp_tools.selftest import cases, hosts
from flowcomp_tools.selftest.replay import judge, replay
from flowcomp_tools.toolchain import runtime

CASES = cases.load()
BY_ID = {case.id: case for case in CASES}


def faults(some, host):
    with host as run:
        outcomes = list(replay(some, run))
    assert len(outcomes) == len(some)
    return [(outcome.case.id, fault) for outcome in outcomes for fault in outcome.faults]


def test_every_example_is_shipped_and_expects_something():
    assert Counter(case.standard for case in CASES) == {
        "MPMS 11.1": 94,
        "MPMS 11.2.4": 104,
        "MPMS 11.5.2": 20,
        "MPMS 12.2.1": 561,
        "1980 tables": 17,
        "Others": 11,
    }
    assert sum(bool(case.refused) for case in CASES) == 35 + 36 + 3 + 2
    assert all(case.exact or case.figures or case.refused for case in CASES)


@pytest.mark.parametrize("procedure", dict.fromkeys(case.procedure for case in CASES))
def test_the_examples_pass_on_cpython(procedure):
    assert faults([case for case in CASES if case.procedure == procedure], hosts.cpython()) == []


def test_the_examples_pass_on_micropython_in_a_small_heap(micropython):
    assert faults(CASES, hosts.micropython(runtime.micropython(), heap="200K")) == []


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("11.1.6.1/1", {"figures": {"ctl": "1.033011612"}}, "ctl is 1.0330115919"),
        ("11.1.6.1/1", {"exact": {"ctpl_rounded": "1.03302"}}, "the standard prints 1.03302"),
        ("11.1.6.1/1", {"refused": ["density_low"]}, "gave a result"),
        ("11.1.6.1/1", {"figures": {"nonesuch": "1"}}, "KeyError"),
        ("11.1.6.1/9", {"refused": ["density_low"]}, "refused as temperature_low"),
        ("11.1.6.1/9", {"refused": []}, "expected a result"),
    ],
)
def test_the_engine_notices_a_difference(name, change, fault):
    [(_, found)] = faults([dataclasses.replace(BY_ID[name], **change)], hosts.cpython())
    assert fault in found


@pytest.mark.parametrize(
    "answer", ["", "=", "=zz", "=" + "z" * 32, "=" + "7ff8000000000000" * 2, "MemoryError"]
)
def test_a_damaged_answer_or_nan_never_passes(answer):
    case = dataclasses.replace(BY_ID["11.1.6.1/1"], exact={}, figures={"ctl": "1", "cpl": "1"})
    assert judge(case, answer).faults


def test_lost_answers_are_a_failure():
    with pytest.raises(Failure, match="0 answers came back"):
        list(replay(CASES, lambda source: ""))


def test_selftest_says_what_it_ran_on_and_how_well_each_procedure_agrees(cli, micropython):
    text = cli("selftest").stdout
    assert "on MicroPython" in text and "All 807 cases pass" in text
    report = json.loads(cli("selftest", "--json").stdout)
    [row] = [row for row in report["procedures"] if row["procedure"] == "11.1.6.2"]
    assert (row["cases"], row["refusals"], row["failed"]) == (16, 7, 0)
    assert report["passed"] and row["worst_digits"] >= 8


def test_selftest_falls_back_to_cpython_and_fails_on_a_wrong_constant(monkeypatch, capsys):
    monkeypatch.setattr(runtime, "micropython", lambda: None)
    monkeypatch.setattr(oil.CRUDE, "_groups", ((0.0, 341.0958, 0.0, 0.0, 2.0),))
    with pytest.raises(Failure, match="Do not meter"):
        command()
    printed = capsys.readouterr().out
    assert "on CPython" in printed and "FAILED MPMS 11.1 11.1.6.1/1" in printed and "boot check" in printed


def test_the_boot_check_passes_on_both_runtimes(micropython):
    assert selftest.boot_check() == ""
    assert micropython("from flowcomp.device.selftest import boot_check; print(repr(boot_check()))") == "''\n"


@pytest.mark.parametrize("groups", [((0.0, 0.0, 0.34879, 0.0, 1.0),), ()])
def test_the_boot_check_names_a_wrong_result_or_an_exception(monkeypatch, groups):
    monkeypatch.setattr(oil.LUBE, "_groups", groups)
    monkeypatch.setattr(oil.LUBE, "_last", None)  # worked out from the true constants
    why = selftest.boot_check()
    assert ("example 8" if groups else "raised") in why and len(why) < 120


def test_the_boot_check_refuses_single_precision(monkeypatch):
    class Single(float):
        def __add__(self, other):
            return struct.unpack("f", struct.pack("f", float(self) + other))[0]

    monkeypatch.setattr(selftest, "float", Single, raising=False)
    assert "not 64-bit" in selftest.boot_check()
