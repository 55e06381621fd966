"""The packed image, read by desktop MicroPython."""

import hashlib
import random

import pytest

from flowcomp_tools.deployment import image
from flowcomp_tools.toolchain import mpy

_MOUNT = """
import sys
sys.path.insert(0, sys.argv[-1])
import image
sys.path[0] = root = image.mount(sys.argv[-1] + "/image.mpy")
"""
_HASH = """
import hashlib
for name, size in %r:
    print(hashlib.sha256(open(root + "/" + name, "rb").read(size)).digest().hex())
"""


@pytest.fixture
def mounted(micropython, tmp_path):
    def run(packed, source):
        (tmp_path / "image.mpy").write_bytes(packed)
        return micropython(source, tmp_path)

    return run


@pytest.mark.parametrize("kind", ["firmware", "odd"])
def test_every_module_comes_back_byte_for_byte(mounted, kind):
    noise = random.Random(1).randbytes(40_000)
    odd = {"a/empty.mpy": b"", "a/b/c/noise.mpy": noise, "a/twin.mpy": noise, "top.mpy": b"\0" * 70_000}
    modules = odd if kind == "odd" else mpy.firmware("nucleo_h743zi2")
    sizes = [(name, len(code)) for name, code in modules.items()]
    printed = mounted(image.pack(modules), _MOUNT + _HASH % sizes)
    assert printed.split() == [hashlib.sha256(code).hexdigest() for code in modules.values()]


def test_import_finds_packages_and_modules_and_nothing_by_part_of_a_name(mounted):
    sources = {
        "p/__init__": "x = 1",
        "p/q/one": "from p import x\ny = x + 1",
        "p/q/one_more": "",
        "p/r/two": "",
    }
    modules = {f"{name}.mpy": mpy.compile_module(name, text, "armv7m") for name, text in sources.items()}
    asking = """
import p.q.one
print(p.q.one.y)
for name in "p.q.on", "p.q.more", "p.q.two", "p.one", "q", "p.r.two":
    try:
        __import__(name)
        print(name)
    except ImportError:
        pass
"""
    assert mounted(image.pack(modules), _MOUNT + asking).split() == ["2", "p.r.two"]


def test_an_image_of_another_format_is_refused_by_name(mounted):
    packed = image.pack({})
    assert packed.endswith(b"FCI\x01")
    with pytest.raises(AssertionError, match="image.mpy is not an image of format 1"):
        mounted(packed[:-1] + b"\x02", _MOUNT)
