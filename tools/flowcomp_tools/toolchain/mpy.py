"""Compiles the firmware into the .mpy files that go onto a board."""

import ast
import functools
import io
import re
import subprocess
import tempfile
import tokenize
from collections.abc import Iterable
from pathlib import Path

import mpy_cross

from flowcomp_tools import paths
from flowcomp_tools.errors import Failure
from flowcomp_tools.files import tomlfile
from flowcomp_tools.toolchain import compiled, constants, inlining, names

_NATIVE = re.compile(r"^([ \t]*)@native\b", re.MULTILINE)
_NATIVE_AND_IMPORT = re.compile(r"^(?:[ \t]*@|from flowcomp.runtime.emit import )native\b", re.MULTILINE)
_TYPING = re.compile(r"^(?:(if TYPE_CHECKING:)|TYPE_CHECKING = False)$", re.MULTILINE)


def rewrite(source: str) -> str:
    """Turn on the native emitter and drop doc="..." texts and typing, which take RAM. No line moves."""
    lines = io.StringIO(source).readlines()
    tokens = list(tokenize.generate_tokens(io.StringIO(source).readline))
    for name, sign, text in reversed(list(zip(tokens, tokens[1:], tokens[2:], strict=False))):
        keyword = (name.string, sign.string) == ("doc", "=") and name.end == sign.start
        if keyword and text.type == tokenize.STRING and text.start[0] == text.end[0]:
            line = lines[text.start[0] - 1]
            lines[text.start[0] - 1] = line[: text.start[1]] + '""' + line[text.end[1] :]
    source = _TYPING.sub(lambda found: "if False:" if found[1] else "", "".join(lines))
    return _NATIVE.sub(r"\1@micropython.native", source)


def compile_module(
    name: str, source: str, arch: str, *, frozen: bool = False, lean: bool = False, rom: bool = False
) -> bytes:
    """Tracebacks show the module's name, which is in RAM already. Frozen code is found by its path.

    A lean module is one for the heap. It has no line numbers or asserts, and shares its texts with others.
    """
    module = name if frozen else name.removesuffix(".py").replace("/", ".")
    with tempfile.TemporaryDirectory() as scratch:
        text, code = Path(scratch, "in.py"), Path(scratch, "out.mpy")
        text.write_bytes(rewrite(source).encode())
        arguments = (f"-march={arch}", "-O3" if lean else "-O0", "-s", module, "-o", str(code), str(text))
        compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = compiler.communicate()[0].decode(errors="replace")
        if compiler.returncode:
            raise Failure(f"mpy-cross cannot compile {name}:\n{said.replace(str(text), name).strip()}")
        return constants.intern_texts(code.read_bytes(), keys_only=rom) if lean else code.read_bytes()


def firmware(board: str, *, frozen: bool = False) -> dict[str, bytes]:
    """The `flowcomp` package and that board's part of `boards`, by their paths on the board."""
    sources = {*paths.PACKAGE.rglob("*.py"), *paths.BOARDS.glob("*/*.py"), paths.MAIN}
    sources.add(paths.BOARDS / board / "board.toml")
    return compiled.cached(f"{board} {frozen}", sources, lambda: _firmware(board, frozen))


def _firmware(board: str, frozen: bool) -> dict[str, bytes]:
    description = tomlfile.load(paths.BOARDS / board / "board.toml")
    sources = dict.fromkeys(paths.PACKAGE.rglob("*.py"), paths.PACKAGE.parent)
    for folder in (board, *description["layers"]):
        sources |= dict.fromkeys((paths.BOARDS / folder).glob("*.py"), paths.ROOT)
    files = {file.relative_to(root).as_posix(): file for file, root in sources.items()}

    def text(file: Path) -> str:
        """Machine code is several times the size of bytecode, and some boards have no heap for it."""
        source = file.read_text("utf-8")
        if frozen:
            return source
        return _shrunk(source if description.get("native", True) else _NATIVE_AND_IMPORT.sub("", source))

    return {
        name.removesuffix(".py") + ".mpy": compile_module(
            name, text(file), description["arch"], frozen=frozen, lean=not frozen, rom="romfs" in description
        )
        for name, file in sorted(files.items())
        if not _only_marks_a_package(file) and file.name != "manifest.py"
    }


@functools.cache
def _plan() -> tuple[dict[str, str], dict[str, int | str]]:
    """The same for every board. `flowcomp.mpms` is a library, and main.py is sent as it is."""
    files = {*paths.PACKAGE.rglob("*.py"), *paths.BOARDS.glob("*/*.py"), paths.MAIN}
    inner = {file: rewrite(file.read_text("utf-8")) for file in files}
    public = [inner.pop(file) for file in files if file.parent.name == "mpms" or file == paths.MAIN]
    short = names.short_names(inner.values(), public)
    return short, inlining.constants([*inner.values(), *public], short)


@functools.cache
def _shrunk(source: str) -> str:
    short, values = _plan()
    return names.renamed(inlining.inlined(rewrite(source), values), short)


def _only_marks_a_package(file: Path) -> bool:
    """MicroPython needs no such file, and each would take a sector of the Nucleo's small flash."""
    return file.name == "__init__.py" and all(
        isinstance(statement, ast.Expr) for statement in ast.parse(file.read_bytes()).body
    )


def folders(files: Iterable[str]) -> list[str]:
    """Every folder that these paths need, parents first."""
    return sorted({name[:at] for name in files for at, letter in enumerate(name) if letter == "/"})
