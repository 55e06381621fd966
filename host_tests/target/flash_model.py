"""What a deployment writes to flash, and what a Nucleo H743's write cache makes of it.

The cache follows MicroPython's ports/stm32/flashbdev.c and storage.c. It holds one 128 KB sector, which is
erased and written back at a sync, at a write to another sector, and 5 s after the last write.
"""

import struct
from contextlib import contextmanager
from dataclasses import dataclass

from flowcomp_tools.client import repl

SIZE, SECTOR = 512 * 1024, 128 * 1024
_FILES, _JOURNAL = slice(0x100000, 0x200000), 0xA00000  # in the emulated board's kept RAM

# Stands in for pyb.Flash over the board's own flash, and journals each write. A length of 0 is a sync.
_RECORDER = """
import mps2, os, struct, sys, vfs
class Flash:
    files, journal = mps2.kept_ram()[0x100000:0x200000], mps2.kept_ram()[0xA00000:]
    def __init__(self, start): pass
    def note(self, at, data):
        end = 4 + struct.unpack_from('<I', self.journal)[0]
        self.journal[end : end + 8 + len(data)][:] = struct.pack('<II', at, len(data)) + data
        struct.pack_into('<I', self.journal, 0, end + 4 + len(data))
    def readblocks(self, block, data, offset=0):
        at = block * 512 + offset
        data[:] = self.files[at : at + len(data)]
    def writeblocks(self, block, data, offset=0):
        at = block * 512 + offset
        self.files[at : at + len(data)][:] = data  # without [:], MicroPython moves all that follows
        self.note(at, data)
    def ioctl(self, request, _):
        if request in (2, 3): self.note(0, b'')
        return {4: 2048, 5: 512}.get(request, 0)
class pyb: Flash = Flash
sys.modules['pyb'] = pyb
vfs.umount('/flash')
vfs.mount(Flash(0), '/flash')
os.chdir('/flash')
"""

_SHRINK = """
import mps2, os, vfs
class Small:
    ram = mps2.kept_ram()[0x900000:0x980000]
    def readblocks(self, block, data): data[:] = self.ram[block * 512 : block * 512 + len(data)]
    def writeblocks(self, block, data): self.ram[block * 512 : block * 512 + len(data)][:] = data
    def ioctl(self, request, _): return {4: 1024, 5: 512}.get(request, 0)
vfs.VfsFat.mkfs(Small())
vfs.mount(Small(), '/small')
def move(folder):
    for name, kind, *_ in os.ilistdir('/flash' + folder):
        path = folder + '/' + name
        if kind & 0x4000:
            os.mkdir('/small' + path)
            move(path)
        else:
            with open('/flash' + path, 'rb') as old, open('/small' + path, 'wb') as new:
                while data := old.read(4096): new.write(data)
move('')
mps2.kept_ram()[0x100000:0x180000] = Small.ram
"""


def format_as_a_nucleo(board, files):
    """A FAT of 512 KB, with the two files that MicroPython puts there besides its boot.py and main.py."""
    files = {name.replace("main.py", "main.off"): data for name, data in files.items()}  # so nothing starts
    board.format({"pybcdc.inf": bytes(2600), "README.txt": bytes(530)} | files, fat=True)
    board.start()
    with repl.connect(board.console, patience=60) as console:
        console.run(_SHRINK, 120)
        console.clear()
        console.run("import os; os.rename('main.off', 'main.py')")


def used(board):
    """The share of a Nucleo's flash that is not free."""
    with repl.connect(board.console, patience=60) as console:
        return 1 - int(console.run("s = __import__('os').statvfs('.'); print(s[0] * s[3])")) / SIZE


def restore(board, state):
    board.kill()
    board._ram[_FILES] = state


@dataclass
class Recording:
    before: bytes
    writes: list  # (address, bytes), with no bytes for a sync or a long pause

    def after_each_write(self):
        """The flash of a board with no cache, if the power goes after any 512 bytes."""
        flash = bytearray(self.before)
        for at, data in self.writes:
            if data:
                flash[at : at + len(data)] = data
                yield bytes(flash)

    def after_each_erase(self):
        """A Nucleo's flash each time that its cache has been written back."""
        flash, dirty = bytearray(self.before), None
        for at, data in [*self.writes, (0, b"")]:
            sector = at // SECTOR if data else None
            if dirty not in (None, sector):
                yield bytes(flash)
            dirty = sector
            flash[at : at + len(data)] = data

    def erases(self):
        return sum(1 for _ in self.after_each_erase())


@contextmanager
def recording(board, monkeypatch):
    """Journals all that the tools write. At worst the host pauses for 5 s after every command."""
    ram, clear, run = board._ram, repl.Console.clear, repl.Console.run
    made = Recording(ram[_FILES], [])

    def clear_and_record(console):
        clear(console)
        run(console, _RECORDER)

    def run_and_collect(console, *arguments):
        printed = run(console, *arguments)
        at, end = _JOURNAL + 4, _JOURNAL + 4 + struct.unpack_from("<I", ram, _JOURNAL)[0]
        while at < end:
            address, size = struct.unpack_from("<II", ram, at)
            data = ram[at + 8 : at + 8 + size]
            made.writes += [(address + n, data[n : n + 512]) for n in range(0, size or 1, 512)]
            at += 8 + size
        struct.pack_into("<I", ram, _JOURNAL, 0)
        made.writes.append((0, b""))
        return printed

    with monkeypatch.context() as patch:
        patch.setattr(repl.Console, "clear", clear_and_record)
        patch.setattr(repl.Console, "run", run_and_collect)
        yield made
