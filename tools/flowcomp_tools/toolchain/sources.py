"""Reads and edits the firmware's source as MicroPython sees it, without moving a line."""

import ast
import itertools
from collections.abc import Collection, Iterator, Mapping


def children(node: ast.AST) -> Iterator[ast.AST]:
    """Those that MicroPython compiles: it passes over annotations, and over `if False`."""
    unused = [getattr(node, field, None) for field in ("annotation", "returns")]
    if isinstance(node, ast.If) and getattr(node.test, "value", None) is False:
        unused += node.body
    return (child for child in ast.iter_child_nodes(node) if child not in unused)


def walk(node: ast.AST, skipped: Collection[ast.AST] = ()) -> Iterator[ast.AST]:
    if node not in skipped:
        yield node
        for child in children(node):
            yield from walk(child, skipped)


def bound(tree: ast.AST) -> Iterator[str]:
    """Each name, once for each place that gives it a value."""
    for node in walk(tree):
        match node:
            case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name) | ast.ExceptHandler(name=str(name)):
                yield name
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.alias(name=name, asname=other):
                yield other or name


def targets(statement: ast.AST) -> list[str]:
    """As in `A = …` or `A, B = …`."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) > 1:
        return []
    items = getattr(statement.targets[0], "elts", statement.targets)
    return [item.id for item in items] if all(isinstance(item, ast.Name) for item in items) else []


def handled(tree: ast.AST) -> Iterator[str]:
    """The names that are used in any other way than `x[key]` or `key in x`, and so may be changed."""
    nodes = list(walk(tree))
    reads = {n.value for n in nodes if isinstance(n, ast.Subscript) and isinstance(n.ctx, ast.Load)}
    reads.update(node.comparators[0] for node in nodes if isinstance(node, ast.Compare))
    for node in nodes:
        match node:
            case ast.Name(id=name, ctx=ast.Load()) | ast.Attribute(attr=name) if node not in reads:
                yield name


def spliced(source: str, edits: "Mapping[ast.stmt | ast.expr, str]") -> str:
    """With each node's text replaced. None may lie inside another."""
    data = source.encode()
    starts = [0, *itertools.accumulate(map(len, data.splitlines(keepends=True)))]
    for node in sorted(edits, key=lambda node: (node.lineno, node.col_offset), reverse=True):
        last = node.end_lineno or node.lineno
        start, end = starts[node.lineno - 1] + node.col_offset, starts[last - 1] + (node.end_col_offset or 0)
        text, breaks = edits[node], "\n" * (last - node.lineno)
        text = f"({text}{breaks})" if isinstance(node, ast.expr) else text + (breaks and f"; (None{breaks})")
        data = data[:start] + text.encode() + data[end:]
    return data.decode()
