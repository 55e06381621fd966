"""Puts a release on a board: check, copy, try, switch, restart, confirm."""

import ast
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from flowcomp import __version__
from flowcomp.settings import config
from flowcomp_tools.client import repl
from flowcomp_tools.console import say, warn
from flowcomp_tools.deployment.slots import Release, Slots
from flowcomp_tools.errors import BadInput, Failure, NoAnswer, Refused
from flowcomp_tools.site import boards, heap
from flowcomp_tools.toolchain import mpy
from flowcomp_tools.toolchain.freezing import Frozen

_OLDEST = (1, 25)
_BOOT_SECONDS = 60
_WATCH_SECONDS = 5  # longer than an STM32's watchdog, so that a hang in the first cycles shows
_METERING = "flowcomp: metering"
_REFUSED = "flowcomp: settings refused: "
_TAKEN = "flowcomp: the site file changed "
_STILL_IN_FORCE = (
    "\nThe board had already taken the new site file and password, and they stay in force: going back "
    "changes no setting. The event log has each old value. To undo them, deploy the earlier site file."
)
_STOPPED = ("flowcomp: not metering: ", "flowcomp: crashed: ")

_PROBE = """
import sys
try:
    doubles = float(1) + float(2) ** -52 != float(1)
except NameError:
    doubles = False
i = sys.implementation
print(repr((doubles, i.version[:3], getattr(i, '_machine', sys.platform), getattr(i, '_mpy', 0))))
"""

_FROZEN = """
try:
    import flowcomp_frozen as built
    print(repr((built.BOARD, built.VERSION, built.CHECKSUM)))
except ImportError:
    pass
"""

# What the new firmware can show without touching the store.
_TRIAL = """
__import__('gc').threshold(16384)
board = loader['open_board'](slot)
from flowcomp import app
from flowcomp.device import selftest
from flowcomp.settings import config
config.decode(loader['read'](slot + '/site'))
print('sealed' if board.sealed() else selftest.boot_check())
"""


def deploy(port: str, release: Release, progress: Callable[[int, int], None]) -> bytes:
    """Return the firmware's checksum once the board meters. Any failure leaves it the firmware it had."""
    release.checksum()  # pack the image while the board still meters
    with repl.connect(port) as console:
        try:
            console.hold_watchdog()
            _check_board(console, release.board)
            release = _suit(console, release)
            slots = Slots(console, release.board)
            slots.fill(release, progress)
            _try(console, slots)
            for copy in slots.switch(release):
                say(f"The board's own {copy.removesuffix('.bak')} is kept as {copy}")
        except BaseException:
            with suppress(Failure):
                console.reset()
            raise
        heard: list[str] = []
        trouble = _restart(console, heard)
        if trouble:
            settings = _STILL_IN_FORCE if any(line.startswith(_TAKEN) for line in heard) else ""
            raise Failure(f"the new firmware did not start: {trouble}\n{_go_back(console, slots)}{settings}")
    return release.checksum()


def _check_board(console: repl.Console, board: str) -> None:
    doubles, version, machine, code_format = ast.literal_eval(console.run(_PROBE))
    described = {name: boards.load(name) for name in boards.names()}
    if not doubles:
        fit = ", ".join(name for name, facts in described.items() if "machine" in facts)
        raise Refused(
            f"{machine} has single-precision floats, and custody transfer needs 64 bits. "
            f"Boards that fit: {fit}"
        )
    if described[board]["machine"] not in machine:
        names = [name for name, facts in described.items() if facts.get("machine", "\0") in machine]
        raise Refused(f"the board is {machine}, not {board}" + (f": use --board {names[0]}" if names else ""))
    has = "MicroPython " + ".".join(map(str, version))
    if version < _OLDEST:
        raise Refused(f"the board has {has}: install {_OLDEST[0]}.{_OLDEST[1]} or later")
    # A file of machine code starts with M and the two bytes that the board must have in _mpy.
    header = mpy.compile_module("probe.py", "@native\ndef f(): pass", described[board]["arch"])
    if code_format & 0xFFFF != int.from_bytes(header[1:3], "little"):
        raise Refused(f"the board's {has} cannot load this mpy-cross's code: install a stock 1.25 to 1.29")


def _suit(console: repl.Console, release: Release) -> Release:
    """The release without its image, if the board has a firmware frozen in."""
    printed = console.run(_FROZEN)
    if not printed:
        _need_room(release)
        return release
    board, version, checksum = ast.literal_eval(printed)
    if board != release.board:
        raise Refused(
            f"the firmware that is frozen into this board is for {board}, not {release.board}. "
            f"Flash it with a build for {release.board}, or with stock MicroPython"
        )
    say(f"The board has flowcomp {version} frozen in, so only the site is sent.")
    ours = Frozen.build(board).checksum
    if checksum != ours:
        warn(
            f"The frozen firmware ({version}, {checksum.hex()[:16]}) is not the one that these tools hold "
            f"({__version__}, {ours.hex()[:16]}), and a deployment does not replace it. "
            "To change it, flash the board with a new frozen build, or with stock MicroPython."
        )
    return replace(release, frozen=checksum)


def _need_room(release: Release) -> None:
    try:
        if "heap_base" in boards.load(release.board):
            heap.check(config.decode(release.site), release.board)
    except heap.TooLarge as error:
        raise BadInput(f"nothing was deployed: {error}") from None


def _try(console: repl.Console, slots: Slots) -> None:
    console.clear()
    repl.load_slots(console)
    try:
        verdict = console.run(f"slot = {slots.spare!r}{_TRIAL}").strip()
    except repl.BoardError as error:
        verdict = error.reason
    if verdict == "sealed":
        raise Refused("the board is sealed: open the seal switch")
    if verdict:
        raise Failure(f"the new firmware failed on the board and was not switched to: {verdict}")
    console.clear()
    slots.attach()


def _restart(console: repl.Console, heard: list[str]) -> str:
    """Why the board does not meter after a reset, or "" if it does. What it says is added to `heard`."""
    console.reset()
    refusal = ""
    for line in console.lines(_BOOT_SECONDS):
        heard.append(line)
        if line.startswith(_STOPPED):
            return refusal or line.removeprefix("flowcomp: ")
        if line.startswith(_REFUSED) or line.endswith(" is damaged"):
            refusal = refusal or line.removeprefix("flowcomp: ")  # it goes on to log that, and to meter
        elif line == _METERING and refusal:
            return refusal
        elif line.startswith("flowcomp"):
            say(line)
            if line == _METERING:
                return _watch(console)
    return refusal or f"no word from it on {console.port} in {_BOOT_SECONDS} s"


def _watch(console: repl.Console) -> str:
    """A firmware that meters has no more to say."""
    for line in console.lines(_WATCH_SECONDS):
        if line.startswith(_STOPPED):
            return line.removeprefix("flowcomp: ")
        if line.endswith("self-test passed"):
            return "the board restarted by itself"
    return ""


def _go_back(console: repl.Console, slots: Slots) -> str:
    if not slots.running:
        return "The board has no earlier firmware to go back to."
    try:
        console.interrupt()
        console.clear()
        slots.attach()
        slots.withdraw()
        trouble = _restart(console, [])
    except NoAnswer as error:
        return f"Could not go back to the earlier firmware: {error}"
    if trouble:
        return f"The earlier firmware is back, but it does not start either: {trouble}"
    return "The earlier firmware is back, and metering."
