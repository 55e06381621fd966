"""Starts the newest firmware that is whole.

Each of two slots holds a firmware with its site file. A deployment fills the slot that is not in use, and
gives it its manifest last: a line of SHA-256 and path for each file, then a generation number. The firmware
is a packed image, or the loose files of release 0.1.0. A slot with neither uses the firmware that is frozen
into MicroPython.
"""

import micropython

if __name__ == "__main__":
    micropython.kbd_intr(-1)  # locked until the seal is known to be open

import binascii
import gc
import hashlib
import os
import sys
import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.board import Board
    from flowcomp.device.startup import Slot

SLOTS = ("slot_a", "slot_b")


def read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def digest(path: str) -> str:
    hashed, buffer = hashlib.sha256(), memoryview(bytearray(1024))
    with open(path, "rb") as file:
        while size := file.readinto(buffer):
            hashed.update(buffer[:size])
    return binascii.hexlify(hashed.digest()).decode()


def generation(slot: str) -> int:
    """0 for a slot whose manifest is missing or cut short."""
    try:
        last = read(slot + "/manifest").rpartition(b"generation ")
        return int(last[2]) if last[1] and last[2].endswith(b"\n") else 0
    except (OSError, ValueError):
        return 0


def site_only(slot: str) -> bool:
    with open(slot + "/manifest", "rb") as manifest:
        return b".mpy\n" not in manifest.read(512)  # a firmware is among the first lines


def frozen(slot: str) -> "bytes | None":
    """The checksum of the firmware that is built into MicroPython, if there is one for the slot's board."""
    try:
        built = __import__("flowcomp_frozen")
    except ImportError:
        return None
    return built.CHECKSUM if optional(slot + "/board") == built.BOARD.encode() else None


def checksum(slot: str) -> "bytes | None":
    """SHA-256 of the manifest without the site, and with the two starting files. None if it cannot start."""
    whole = hashlib.sha256()
    try:
        with open(slot + "/manifest") as manifest:
            while not (line := manifest.readline()).startswith("generation "):
                expected, name = line.split()
                if digest(slot + "/" + name) != expected:
                    return None
                if name != "site":
                    whole.update(line.encode())
        if site_only(slot):
            if not (built := frozen(slot)):
                return None
            whole.update(binascii.hexlify(built) + b"  frozen\n")
        for name in filter(exists, ("boot.py", "main.py")):  # a power cut may have caught one being replaced
            whole.update((digest(name) + "  " + name + "\n").encode())
    except (OSError, ValueError):
        return None
    return whole.digest()


def newest_first() -> "list[str]":
    return sorted(filter(generation, SLOTS), key=generation, reverse=True)


def current() -> "str | None":
    """The slot that a boot starts. The host tools ask this too."""
    return next(filter(checksum, newest_first()), None)


def mount(slot: str) -> None:
    """Have `import` find the slot's firmware before any other."""
    sys.path.insert(0, slot)
    if exists(slot + "/image.mpy"):
        sys.path[0] = __import__("image").mount(slot + "/image.mpy")
    elif not exists(slot + "/flowcomp"):
        sys.path[0] = ".frozen"


def open_board(slot: str) -> "Board":
    mount(slot)
    return __import__("boards." + read(slot + "/board").decode() + ".board", None, None, ["Board"]).Board()


def stop(board: "Board | None") -> None:
    """Leave time for a host to take over. If none does, the watchdog brings the firmware back."""
    if board and hasattr(board, "release_outputs"):  # a second Ctrl-C may have cut the firmware's own short
        board.release_outputs()
    machine.WDT(timeout=30000).feed()  # a new timeout holds only from a feed
    if board and board.prover:
        board.prover.release()
    while board and board.serial and board.serial.sending():  # or the RS-485 line stays taken
        pass
    print("flowcomp: stopped")


def optional(path: str) -> bytes:
    try:
        return read(path)
    except OSError:
        return b""


def describe(slot: str) -> "Slot":
    other = SLOTS[slot == SLOTS[0]]
    ours, theirs = generation(slot), generation(other)
    newer_site = None if 0 < theirs < ours else lambda: optional(other + "/site")
    return str(ours).encode() + optional(slot + "/stamp"), theirs > ours, newer_site


def hold_settings() -> None:
    """Firmware 0.1.0 runs under this file only as a fall-back, and would take its old site file for new."""
    try:
        boot = __import__("flowcomp.startup", None, None, ["_Boot"])._Boot
        choose = boot._choose
    except (ImportError, AttributeError):
        return
    boot._choose = lambda self, stored, deployed: stored or choose(self, stored, deployed)


def start(slot: str, firmware: bytes) -> None:
    """Returns only on Ctrl-C. After a crash the board restarts, since a REPL would undo the seal."""
    board = None
    try:
        try:
            board = open_board(slot)
            board.lock_console(board.sealed())
            from flowcomp import app

            if hasattr(app, "TAKES_SLOT"):
                app.run(board, read(slot + "/site"), firmware, describe(slot))
            else:
                hold_settings()
                app.run(board, read(slot + "/site"), firmware)
        except Exception as error:
            print("flowcomp: crashed:", repr(error))
            sys.print_exception(error)
            time.sleep(2)
    except KeyboardInterrupt:
        stop(board)
        return
    except BaseException:  # even the report of the crash failed
        pass
    machine.reset()


def main() -> None:
    gc.threshold(16384)  # collect often from the start, or loading leaves the heap in fragments
    for slot in newest_first():
        firmware = checksum(slot)
        if firmware:
            start(slot, firmware)
            return
        unbuilt = site_only(slot) and not frozen(slot)
        print(
            "flowcomp:", slot, "needs a MicroPython with the firmware frozen in" if unbuilt else "is damaged"
        )
    print("flowcomp: not metering: no firmware is installed")


if __name__ == "__main__":
    main()
