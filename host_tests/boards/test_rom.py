"""A Pyboard's copy of its image in ROMFS, read by MicroPython's own VfsRom."""

import pytest

from flowcomp_tools import paths
from flowcomp_tools.deployment import image
from flowcomp_tools.toolchain import mpy, romfs

START = """
import gc, sys
from host_tests.boards.rom_model import Vfs
model = Vfs(bytearray(65536), %d)
sys.path[:] = ["", %r]

def start():
    for name in [name for name in sys.modules if name.split(".")[0] in ("boards", "image", "plant")]:
        del sys.modules[name]
    sys.path[0] = __import__("image").mount(sys.path[1] + "/image.mpy")
    import boards.pybd_sf6
    gc.collect()
    before = gc.mem_alloc()
    from plant.tank import LEVELS
    gc.collect()
    where = "heap" if gc.mem_alloc() - before > 12000 else "rom"
    print(LEVELS == "level " * 2000, where, model.erases)
    model.umount(sys.path[0])
    sys.path[0] = sys.path[1]

sys.path[0] = sys.path[1]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    board = {
        f"boards/pybd_sf6/{name}": paths.BOARDS / "pybd_sf6" / name for name in ("__init__.py", "rom.py")
    }
    sources = {name: file.read_text("utf-8") for name, file in board.items()}
    sources["plant/tank.py"] = f"LEVELS = {'level ' * 2000!r}"
    modules = {
        name[:-2] + "mpy": mpy.compile_module(name, text, "armv7m", lean=True)
        for name, text in sources.items()
    }
    folder = tmp_path_factory.mktemp("slot")
    (folder / "image.mpy").write_bytes(image.pack(romfs.with_plan(modules)))
    return str(folder)


def test_the_copy_is_made_once_and_again_when_it_is_damaged(micropython, folder):
    printed = micropython(START % (-1, folder) + "start(); start(); model.memory[5000] ^= 1; start()")
    assert printed.splitlines() == ["True rom 1", "True rom 1", "True rom 2"]


def test_after_a_failed_copy_the_image_serves_and_the_next_start_tries_again(micropython, folder):
    printed = micropython(START % (1, folder) + "start(); model.writes_left = -1; start()")
    assert "no copy in ROMFS" in printed
    assert printed.splitlines()[1:] == ["True heap 1", "True rom 2"]


def test_a_micropython_without_the_partition_runs_from_the_image(micropython, folder):
    printed = micropython(START % (-1, folder) + "del Vfs.rom_ioctl; start()")
    assert printed.splitlines()[1:] == ["True heap 0"]
