"""MicroPython's `vfs` with a Pyboard's ROMFS partition: NOR flash, where a write can only clear bits."""

import sys

import vfs

_SECTOR = 4096


class Vfs:
    mount, umount, VfsRom = staticmethod(vfs.mount), staticmethod(vfs.umount), vfs.VfsRom

    def __init__(self, memory, writes_left=-1):
        self.memory, self.writes_left, self.erases = memoryview(memory), writes_left, 0
        sys.modules["vfs"] = self

    def rom_ioctl(self, request, segment, at=0, data=b""):
        if request == 2:
            return self.memory
        if request == 3:
            self.erases += 1
            for start in range(0, at, _SECTOR):
                self.memory[start : start + _SECTOR][:] = b"\xff" * _SECTOR
            return 4
        if request == 4 and self.writes_left:
            self.writes_left -= 1
            place = self.memory[at : at + len(data)]
            assert not at % 4 and not len(data) % 4 and bytes(place) == b"\xff" * len(data)
            place[:] = data
            return 0
        return -22
