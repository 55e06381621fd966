"""Follows each guide as its reader would, against the simulator on MicroPython.

A block's language says what is done with it:

    sh          Each command is run, and must exit with 0 or as its comment says. `sim` is left running.
    sh board    The commands need a board, so only their flags are checked.
    sh example  They need the reader's own files, so only their flags are checked.
    plant       Each line is typed into the simulator.
    toml, csv   The first line names the file to write, or to add to.
    python      It is run.
    text        Each line must be in what the last block printed.
"""

import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

from flowcomp_tools import cli as entry
from flowcomp_tools import paths
from host_tests.tools import running

GUIDES = paths.ROOT / "docs/guides"
QUICK = ("first-hour.md", "audit.md")


def commands(block):
    return block.replace("\\\n", " ").splitlines()


class Reader:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.printed = folder, stack, ""
        self.env = {key: value for key, value in os.environ.items() if not key.startswith("FLOWCOMP_")}
        self.env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), self.env["PATH"]])
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = str(free.getsockname()[1])

    def follow(self, page):
        blocks = re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```$", page.replace("5020", self.port))
        assert blocks
        for language, block in blocks:
            getattr(self, language.replace(" ", "_"))(block)

    def run(self, line, code=0):
        options = {"cwd": self.folder, "env": self.env, "stdin": subprocess.DEVNULL, "timeout": 300}
        done = subprocess.run(line, shell=True, capture_output=True, encoding="utf-8", **options)
        print(f"$ {line}\n{done.stdout}{done.stderr}")
        assert done.returncode == code, line
        return done.stdout + done.stderr

    def sh(self, block):
        self.printed = ""
        for line in commands(block):
            words = shlex.split(line, comments=True)
            if words[0] == "export":
                self.env.update([words[1].split("=", 1)])
            elif words[:2] == ["flowcomp", "sim"]:
                options = {"cwd": self.folder, "env": self.env, "stdin": subprocess.PIPE}
                self.simulator = self.stack.enter_context(running.started(*words[1:], **options))
                self.stack.callback(self.simulator.wait, 60)
                self.stack.callback(self.simulator.terminate)
                running.line_with(self.simulator, "Modbus TCP on")
                self.settle()
            else:
                code = re.search(r"# exits with (\d+)", line)
                self.printed += self.run(line, int(code[1]) if code else 0)

    def sh_board(self, block):
        known = typer.main.get_command(entry.build()).commands
        for line in commands(block):
            _, name, *arguments = shlex.split(line)
            known[name].make_context(name, arguments)

    sh_example = sh_board

    def plant(self, block):
        print(block, end="", file=self.simulator.stdin, flush=True)
        for _ in block.splitlines():
            print("plant:", self.simulator.stdout.readline())
        self.settle()

    def settle(self):
        running.cycles_pass(SimpleNamespace(tcp=f"tcp://127.0.0.1:{self.port}"), 4)

    def toml(self, block):
        adding, name = re.match(r"# (Add to the end of )?(\S+)\n", block).groups()
        with open(self.folder / name, "a" if adding else "x", encoding="utf-8") as file:
            file.write(block)

    csv = toml

    def python(self, block):
        self.printed = self.run(shlex.join([sys.executable, "-c", block]))

    def text(self, block):
        for line in block.splitlines():
            assert " ".join(line.split()) in " ".join(self.printed.split())


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(page.name, marks=() if page.name in QUICK else pytest.mark.system)
        for page in sorted(GUIDES.glob("*.md"))
    ],
)
def test_a_guide_can_be_followed(name, tmp_path, micropython):
    with ExitStack() as stack:
        Reader(tmp_path, stack).follow((GUIDES / name).read_text("utf-8"))
