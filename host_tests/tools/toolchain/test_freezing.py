"""`flowcomp freeze`, and the constants that MicroPython's freezing tool would spoil."""

import hashlib

import pytest

from flowcomp_tools import paths
from flowcomp_tools.errors import Failure
from flowcomp_tools.site import boards
from flowcomp_tools.toolchain import mpy
from flowcomp_tools.toolchain.freezing import require_exact_floats


def test_every_board_that_takes_a_deployment_has_a_manifest():
    having = {file.parent.name for file in paths.BOARDS.glob("*/manifest.py")}
    assert having == {name for name in boards.names() if "machine" in boards.load(name)}


def test_the_folder_holds_that_board_s_firmware_alone_even_after_another_s(cli, micropython, tmp_path):
    cli("freeze", "--board", "qemu_m7", "-o", tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    printed = cli("freeze", "--board", "nucleo_h743zi2", "-o", tmp_path).stdout
    modules = tmp_path / "modules"
    files = {file.relative_to(modules).as_posix(): file.read_bytes() for file in modules.rglob("*.mpy")}
    del files["flowcomp_frozen.mpy"]
    assert {name.split("/")[0] for name in files} == {"flowcomp", "boards"}
    layers = {name.split("/")[1] for name in files if name.startswith("boards/")}
    assert layers == {"nucleo_h743zi2", "stm32", "common"}
    assert not any("manifest" in name for name in files)
    assert "NUCLEO_H743ZI/manifest.py" in (tmp_path / "manifest.py").read_text()
    assert (tmp_path / "notes.txt").read_text() == "mine"

    listing = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    checksum = hashlib.sha256(listing.encode()).hexdigest()
    ask = "import sys\nsys.path.insert(0, sys.argv[1])\nfrom flowcomp_frozen import *\n"
    assert micropython(ask + "print(BOARD, CHECKSUM.hex())", modules).split() == ["nucleo_h743zi2", checksum]
    assert checksum in printed


def test_a_folder_of_other_files_is_left_alone(cli, tmp_path):
    (tmp_path / "manifest.py").write_text("mine")
    assert "holds other files" in cli("freeze", "--board", "pybd_sf6", "-o", tmp_path, code=2).stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("board", ["desktop", "uno", "../boards/qemu_m7"])
def test_a_board_that_cannot_be_frozen_is_refused(cli, tmp_path, board):
    assert (
        "use one of nucleo_h743zi2" in cli("freeze", "--board", board, "-o", tmp_path / "out", code=2).stderr
    )
    assert not (tmp_path / "out").exists()


def compiled(constant):
    others = f"None, True, ..., 2**80, 1j, b'\\x08', {'long text ' * 20!r}"
    source = f"def f(a_name_of_its_own):\n    return ({others}, (0.999016, {constant}))"
    return mpy.compile_module("m.py", source, "armv7emdp", frozen=True)


@pytest.mark.parametrize("constant", ["1e200", "-1e39", "0.30000000000000004", "0.1 + 0.2"])
def test_a_constant_that_freezing_would_spoil_is_refused(constant):
    require_exact_floats("m.mpy", compiled("0.3000000000000001"))
    with pytest.raises(Failure, match="m.mpy: MicroPython cannot freeze the constant"):
        require_exact_floats("m.mpy", compiled(constant))
