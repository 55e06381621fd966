"""Puts constant whole numbers and words where they are used, so that no table of globals holds them."""

import ast
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any


def _small(value: object) -> bool:
    """A float or a sentence would be made anew in each module that used it."""
    return type(value) is int or type(value) is str and " " not in value


def _given(statement: ast.stmt) -> dict[str, int | str]:
    """As in `A = 5`, `A, B = 1, 2` or `A, B = range(2)`."""
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=value)):
            pairs: list[tuple[object, Any]] = [(name, value)]
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=source):
            match source:
                case ast.Tuple(elts=items):
                    values = [getattr(item, "value", None) for item in items]
                case ast.Call(func=ast.Name(id="range"), args=[ast.Constant(value=int(count))]):
                    values = list(range(count))
                case _:
                    return {}
            pairs = list(zip([getattr(target, "id", None) for target in targets], values, strict=True))
        case _:
            return {}
    found = {name: value for name, value in pairs if isinstance(name, str) and _small(value)}
    return found if len(found) == len(pairs) else {}


def constants(sources: Iterable[str], inner: Collection[str]) -> dict[str, int | str]:
    """Those of the `inner` names that the program binds only once, and to such a value."""
    trees = [ast.parse(source) for source in sources]
    bound: Counter[str] = Counter()
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Name(id=name, ctx=ast.Store()) | ast.Attribute(attr=name, ctx=ast.Store()):
                bound[name] += 1
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.arg(arg=name):
                bound[name] += 1
            case ast.alias(name=name, asname=str(other)) if other != name:
                bound.update((name, other))
    given = [_given(statement) for tree in trees for statement in tree.body]
    sure = [each for each in given if all(name in inner and bound[name] == 1 for name in each)]
    return {name: value for each in sure for name, value in each.items()}


class _Inliner(ast.NodeTransformer):
    def __init__(self, known: Mapping[str, int | str]) -> None:
        self._known = known

    def visit(self, node: ast.AST) -> ast.AST:
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name) if name in self._known:
                return ast.Constant(self._known[name])
            case ast.Assign() if _given(node).keys() & self._known.keys():
                return ast.Pass()
            case ast.ImportFrom():
                node.names = [alias for alias in node.names if alias.name not in self._known]
                return node if node.names else ast.Pass()
        return self.generic_visit(node)


def inlined(source: str, known: Mapping[str, int | str]) -> str:
    return ast.unparse(_Inliner(known).visit(ast.parse(source)))
