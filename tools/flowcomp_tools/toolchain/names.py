"""Shortens the firmware's inner names and has modules share them, since MicroPython keeps each in the heap.

Private names, constants in capitals and arguments become _0, _1 and so on. Two may get the same short name
if no module mentions both. Public functions, classes and attributes keep theirs.
"""

import ast
import builtins
import itertools
import re
from collections.abc import Iterable, Iterator

_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
_FIELDS: dict[type, tuple[str, ...]] = {
    ast.Name: ("id",),
    ast.Attribute: ("attr",),
    ast.arg: ("arg",),
    ast.alias: ("name", "asname"),
    ast.FunctionDef: ("name",),
    ast.ClassDef: ("name",),
    ast.ExceptHandler: ("name",),
}
_OURS = ("flowcomp", "boards")


def _private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("_")


def _mentioned(tree: ast.AST) -> set[str]:
    return {getattr(node, field) for node in ast.walk(tree) for field in _FIELDS.get(type(node), ())} - {None}


def _defined(body: list[ast.stmt]) -> set[str]:
    return {name for s in body for name in ([s.name] if isinstance(s, _DEFINITIONS) else _mentioned(s))}


def _inner(tree: ast.Module) -> set[str]:
    arguments = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    return arguments | {name for name in _mentioned(tree) if _private(name) or name.isupper()}


def _fixed(tree: ast.Module) -> Iterator[str]:
    """The names that are used as text or as keywords, or that may be another's than the firmware's."""
    nodes = list(ast.walk(tree))
    ours = [node for node in nodes if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_OURS)]
    imported = {alias.asname or alias.name for node in ours for alias in node.names}
    yield from (name for name in _defined(tree.body) if not (_private(name) or name.isupper()))
    for node in nodes:
        match node:
            case ast.Constant(value=str(text)) if re.fullmatch(r"[\w.]+", text):
                yield from text.split(".")
            case ast.keyword(arg=str(name)):
                yield name
            case ast.Import() | ast.ImportFrom():
                yield from (name for name in _mentioned(node) if node not in ours or not name.isupper())
            case ast.Attribute(value=owner, attr=name):
                holder = owner.id if isinstance(owner, ast.Name) else None
                if not (holder == "self" and _private(name) or holder in imported and name.isupper()):
                    yield name
            case ast.ClassDef(body=body, bases=bases):
                yield from (name for name in _defined(body) if bases or not _private(name))
                if bases:  # it shares its attributes with a class of another module
                    yield from (each.attr for each in ast.walk(node) if isinstance(each, ast.Attribute))


def short_names(inner: Iterable[str], public: Iterable[str]) -> dict[str, str]:
    """For a program of these sources. Other programs call on the `public`, which lose only private names."""
    outer = [ast.parse(source) for source in public]
    trees = [*map(ast.parse, inner), *outer]
    kept = {name for tree in trees for name in _fixed(tree)} | {"self", *dir(builtins)}
    kept |= {name for tree in outer for name in _mentioned(tree) if not _private(name)}
    modules: list[tuple[set[str], set[int]]] = [(_mentioned(tree), set()) for tree in trees]
    short = {}
    for name in sorted({name for tree in trees for name in _inner(tree)} - kept):
        taken = [numbers for names, numbers in modules if name in names]
        number = next(n for n in itertools.count() if not any(n in numbers for numbers in taken))
        for numbers in taken:
            numbers.add(number)
        short[name] = f"_{number}"
    return short


def renamed(source: str, short: dict[str, str]) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        for field in _FIELDS.get(type(node), ()):
            setattr(node, field, short.get(getattr(node, field), getattr(node, field)))
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [short.get(name, name) for name in node.names]
    return ast.unparse(tree)
