"""Works out what a program's source alone decides, by running its declarations apart from all else.

They see only plain data, dicts that nothing changes, and functions that see no more. So whatever has an
effect, or depends on the board, fails here and is left for the board to do.
"""

import __future__

import ast
import builtins
import functools
from collections import Counter, namedtuple
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from flowcomp_tools.toolchain import sources

_PURE = ("bool", "bytes", "enumerate", "hasattr", "len", "range", "sorted", "sum", "tuple", "zip")
_OUTSIDE = {
    "sys": SimpleNamespace(implementation=SimpleNamespace(name="micropython")),
    "namedtuple": namedtuple,
}


class Program:
    """`flat` names the namedtuples that count as plain tuples."""

    def __init__(self, texts: Mapping[str, str], flat: tuple[str, ...] = ()) -> None:
        self.trees = {module: ast.parse(text) for module, text in texts.items()}
        self.known = functools.cache(self._known)
        self._handled = {name for tree in self.trees.values() for name in sources.handled(tree)}
        self._tuples = ("tuple", *flat)

    def literal(self, value: Any) -> str:
        """Raises ValueError unless it is plain data."""
        if isinstance(value, tuple) and type(value).__name__ in self._tuples:
            return "(" + "".join(self.literal(item) + ", " for item in value) + ")"
        short = type(value) is float and abs(value) < 1e30 and float(f"{value:.12g}") == value
        if short or value is None or type(value) in (int, bool, str, bytes):  # a board reads those exactly
            return repr(value)
        raise ValueError

    def value(self, node: ast.expr, module: str) -> Any:
        """Raises for whatever is not known."""
        return _evaluated(node, self.known(module))

    def module(self, importer: str, name: str) -> str:
        """The program's module that the name stands for there, if any."""
        found = self.known(importer).get(name)
        return getattr(found, "__name__", "") if isinstance(found, SimpleNamespace) else ""

    def _known(self, module: str) -> dict[str, Any]:
        """By the names that the module binds only once."""
        bound = Counter(sources.bound(self.trees[module]))
        known = {"__builtins__": {name: getattr(builtins, name) for name in _PURE if not bound[name]}}
        for statement in self.trees[module].body:
            with suppress(Exception):
                known |= {name: value for name, value in self._given(statement, known) if bound[name] == 1}
        return known

    def _given(self, statement: ast.AST, known: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        match statement:
            case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
                source = getattr(statement, "module", "")
                theirs = self.known(source) if source in self.trees else _OUTSIDE
                for alias in aliases:
                    name, inner = alias.asname or alias.name, f"{source}.{alias.name}"
                    if inner in self.trees:
                        yield name, SimpleNamespace(**self.known(inner), __name__=inner)
                    elif alias.name in theirs:
                        yield name, theirs[alias.name]
            case ast.If(test=ast.Constant(value=False), orelse=otherwise):
                for each in otherwise:
                    yield from self._given(each, known)
            case ast.FunctionDef(name=name, decorator_list=[]):
                if not any(isinstance(node, ast.Global) for node in ast.walk(statement)):
                    made: dict[str, Any] = {}
                    code = compile(
                        ast.Module([statement], []), "", "exec", __future__.annotations.compiler_flag
                    )
                    exec(code, known, made)
                    yield name, made[name]
            case ast.Assign(targets=[target], value=expression) if names := sources.targets(statement):
                value = _evaluated(expression, known)
                for name, item in zip(
                    names, value if isinstance(target, ast.Tuple) else [value], strict=True
                ):
                    if isinstance(item, type):
                        yield name, item
                    elif name.isupper() and type(item) is dict and name not in self._handled:
                        self.literal(tuple(item.values()))
                        yield name, item
                    elif name.isupper() and self.literal(item):
                        yield name, item


def _evaluated(node: ast.expr, known: dict[str, Any]) -> Any:
    return eval(compile(ast.Expression(node), "", "eval"), known)
