"""Which MicroPython is taken, and what happens with none. The real fetch is among the system tests."""

import os
import shlex
import socket
import sys
from pathlib import Path

import pytest

from flowcomp_tools.commands import demo
from flowcomp_tools.toolchain import conda_forge, runtime

find = runtime.micropython.__wrapped__


@pytest.fixture
def real(micropython):
    return runtime.micropython()


@pytest.fixture
def bare(real, monkeypatch, tmp_path):
    """A computer with no MicroPython, whose network is a port of ours that refuses until it listens."""
    monkeypatch.setattr(runtime.sysconfig, "get_path", lambda _: str(tmp_path))
    monkeypatch.setenv("PATH", os.pathsep.join(str(tmp_path / name) for name in ("first", "second")))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        yield proxy


def script(folder, text):
    folder.mkdir(parents=True)
    (folder / "micropython").write_text(text)
    (folder / "micropython").chmod(0o755)
    return str(folder / "micropython")


def altered(real, change=""):
    """The real one, with a change made before the program runs."""
    return f'#!/bin/sh\nexec {shlex.quote(real)} -c {shlex.quote(change)}"$4"\n'


def version(*numbers):
    return (
        "import sys\n"
        f"class Sys:\n class implementation: name, version = 'micropython', {numbers}\n"
        "import builtins\n"
        "builtins.__import__ = lambda name, *_: Sys"
    )


@pytest.mark.parametrize(
    "change, reason",
    [
        (version(1, 24, 1), "it is version 1.24, older than 1.25"),
        ("from array import array\nfloat = lambda x: array('f', [x])[0]", "its floats are not 64-bit"),
        (
            "def __import__(name):\n if name in ('deflate', 'socket'): raise ImportError",
            "it lacks deflate, socket",
        ),
        ("print('no such option'); raise SystemExit", "it does not run a program: no such option"),
    ],
)
def test_an_unsuitable_one_is_passed_over_with_the_reason(bare, real, tmp_path, capsys, change, reason):
    first = script(tmp_path / "first", altered(real, change))
    second = script(tmp_path / "second", altered(real, version(1, 25, 0)))
    assert find() == second
    assert capsys.readouterr().err == f"flowcomp: passing over {first}: {reason}\n"


@pytest.mark.parametrize(
    "text, reason",
    [
        ("not a program", "it does not start"),
        (f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n', "it is not MicroPython"),
    ],
    ids=["damaged", "CPython"],
)
def test_another_program_of_that_name_is_passed_over(bare, tmp_path, capsys, text, reason):
    script(tmp_path / "first", text)
    assert find() is None
    assert reason in capsys.readouterr().err


def test_the_cached_one_needs_no_network(bare, real, tmp_path, capsys):
    cached = script(tmp_path / "cache/flowcomp/micropython-1.29/bin", altered(real))
    assert find() == cached and capsys.readouterr().err == ""


def test_with_no_network_the_demo_meters_on_cpython_and_says_so(bare, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(runtime, "micropython", find)
    demo.command(seconds=1)
    printed = capsys.readouterr()
    assert "running on CPython" in printed.out and "GSV" in printed.out
    assert "cannot fetch MicroPython 1.29" in printed.err
    assert not any(tmp_path.glob("cache/flowcomp/micropython-*"))


@pytest.mark.skipif(not conda_forge.available(), reason="nothing is fetched on this platform")
def test_a_silent_network_is_given_up(bare, monkeypatch, capsys):
    bare.listen()
    monkeypatch.setattr(conda_forge, "_ANSWER_SECONDS", 0.2)
    assert find() is None
    assert "did not answer in time" in capsys.readouterr().err


def test_another_platform_is_told_what_to_do(bare, monkeypatch, capsys):
    monkeypatch.setattr(conda_forge, "available", lambda: False)
    assert find() is None
    assert "on PATH" in capsys.readouterr().err


def test_a_cache_folder_that_cannot_be_made_is_no_failure(bare, tmp_path, capsys):
    (tmp_path / "cache").touch()
    assert find() is None
    assert "cannot fetch" in capsys.readouterr().err


def test_setup_with_no_network_goes_on_and_takes_one_from_path(bare, real, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    runtime.add_command()
    assert "runs on CPython" in capsys.readouterr().err and not (tmp_path / "micropython").exists()
    own = script(tmp_path / "second", altered(real))
    runtime.add_command()
    assert (tmp_path / "micropython").readlink() == Path(own)
