"""The compile step, which needs no emulator."""

import pytest

from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation import emulator_build
from flowcomp_tools.toolchain import mpy


def test_native_marks_become_the_emitter_on_the_same_lines():
    source = (
        "@native\ndef f(): pass\nclass C:\n    @native  # hot\n    def g(s): pass\n@natives\ndef h(): 0\n"
    )
    changed = [n for n, line in enumerate(mpy.rewrite(source).splitlines()) if "@micropython.native" in line]
    assert changed == [0, 3]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('f(doc="°F, \\"hot\\"", x="a"); g(doc="b")\n', 'f(doc="", x="a"); g(doc="")\n'),
        ('f(\n    doc="a",\n)\n', 'f(\n    doc="",\n)\n'),
        ('f(my_doc="a", doc=name)\n', None),
        ("text = 'doc=\"a\"'\n", None),
        ('doc = "a"\n', None),
    ],
)
def test_only_doc_arguments_are_emptied(source, expected):
    assert mpy.rewrite(source) == (expected or source)


def test_what_is_only_for_type_checkers_is_left_out():
    source = "TYPE_CHECKING = False\nif TYPE_CHECKING:\n    import typing\nelse:\n    x = 1\n"
    assert mpy.rewrite(source) == "\nif False:\n    import typing\nelse:\n    x = 1\n"


def test_a_module_that_cannot_be_compiled_is_named_with_its_line():
    with pytest.raises(Failure, match=r'"flowcomp.bad", line 2'):
        mpy.compile_module("flowcomp/bad.py", "x = 1\ny = [*x]\n", "armv7emdp")


def test_a_board_gets_its_own_layers_and_no_other():
    folders = {name for name in mpy.folders(mpy.firmware("qemu_m7")) if name.startswith("boards/")}
    assert folders == {"boards/qemu_m7", "boards/simulation"}


def test_a_missing_compiler_is_named_with_the_command_that_installs_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(Failure, match="apt-get install gcc-arm-none-eabi"):
        emulator_build.interpreter()
