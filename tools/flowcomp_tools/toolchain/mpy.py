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

from flowcomp.settings.setting import Setting
from flowcomp_tools import paths
from flowcomp_tools.errors import Failure
from flowcomp_tools.files import tomlfile
from flowcomp_tools.toolchain import compiled, constants, flattening, inlining, names

_NATIVE = re.compile(r"^([ \t]*)@native\b", re.MULTILINE)
_ENTRIES = ("main", "flowcomp")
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
        made = code.read_bytes()
    return constants.intern_texts(made, keys_only=rom) if lean or frozen else made


def firmware(board: str, *, frozen: bool = False) -> dict[str, bytes]:
    """The `flowcomp` package and that board's part of `boards`, by their paths on the board."""
    sources = {*paths.PACKAGE.rglob("*.py"), *paths.BOARDS.glob("*/*.py"), paths.MAIN}
    sources.add(paths.BOARDS / board / "board.toml")
    return compiled.cached(f"{board} {frozen}", sources, lambda: _firmware(board, frozen))


def _firmware(board: str, frozen: bool) -> dict[str, bytes]:
    description = tomlfile.load(paths.BOARDS / board / "board.toml")
    folders = [paths.BOARDS / folder for folder in (board, *description["layers"])]
    # Machine code is several times the size of bytecode, and some boards have no heap for it.
    texts = program(frozen, frozen or description.get("native", True))
    return {
        name.removesuffix(".py") + ".mpy": compile_module(
            name, texts[name], description["arch"], frozen=frozen, lean=not frozen, rom="romfs" in description
        )
        for name, file in sorted(_files().items())
        if (file.is_relative_to(paths.PACKAGE) or file.parent in folders) and not _only_marks_a_package(file)
    }


def _files() -> dict[str, Path]:
    """Those of every board, by their paths on one."""
    files = {file.relative_to(paths.PACKAGE.parent): file for file in paths.PACKAGE.rglob("*.py")}
    files |= {file.relative_to(paths.ROOT): file for file in paths.BOARDS.glob("*/*.py")}
    return {name.as_posix(): file for name, file in files.items() if file.name != "manifest.py"}


@functools.cache
def program(frozen: bool, native: bool) -> dict[str, str]:
    """The sources, made small. `flowcomp.mpms` is a library, and main.py is sent as it is."""
    files = _files() | {paths.MAIN.name: paths.MAIN}
    modules = {name: name.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for name in files}
    texts = {modules[name]: file.read_text("utf-8") for name, file in files.items()}
    texts = {module: rewrite(text if native else _NATIVE.sub("", text)) for module, text in texts.items()}
    public = [module for module in texts if module.startswith("flowcomp.mpms") or module in _ENTRIES]
    if frozen:
        texts = flattening.by_place(texts, Setting._fields[:-1])  # a board has no `doc`
        texts = inlining.inlined(texts, inlining.whole, public, flat=(Setting.__name__,))
    else:
        texts = inlining.inlined(texts, inlining.small, public)
        short = names.short_names(
            [text for module, text in texts.items() if module not in public],
            [texts[module] for module in public],
        )
        texts = {module: names.renamed(text, short) for module, text in texts.items()}
    return {name: texts[module] for name, module in modules.items()}


def _only_marks_a_package(file: Path) -> bool:
    """MicroPython needs no such file, and each would take a sector of the Nucleo's small flash."""
    return file.name == "__init__.py" and all(
        isinstance(statement, ast.Expr) for statement in ast.parse(file.read_bytes()).body
    )


def folders(files: Iterable[str]) -> list[str]:
    """Every folder that these paths need, parents first."""
    return sorted({name[:at] for name in files for at, letter in enumerate(name) if letter == "/"})
