"""Has a program read a namedtuple's fields by their places, so that plain tuples can stand in for it.

Only a plain tuple can be a constant, and so stay in a frozen build's flash.
"""

import ast
from collections.abc import Mapping

from flowcomp_tools.errors import Failure
from flowcomp_tools.toolchain import sources


def by_place(texts: Mapping[str, str], fields: tuple[str, ...]) -> dict[str, str]:
    """Raises Failure if anything else in the program has an attribute of one of these names."""
    return {module: _by_place(module, text, fields) for module, text in texts.items()}


def _by_place(module: str, text: str, fields: tuple[str, ...]) -> str:
    lines, reads = text.encode().splitlines(keepends=True), []
    for node in sources.walk(ast.parse(text)):
        if clashes := sorted(set(fields) & _attributes(node, fields)):
            raise Failure(f"{module}, line {node.lineno}: only a setting may have `.{clashes[0]}`")  # type: ignore[attr-defined]
        if isinstance(node, ast.Attribute) and node.attr in fields:
            reads.append(((node.end_lineno or 0) - 1, node.end_col_offset or 0, node.attr))
    for line, end, name in sorted(reads, reverse=True):
        lines[line] = lines[line][: end - len(name) - 1] + b"[%d]" % fields.index(name) + lines[line][end:]
    return b"".join(lines).decode()


def _attributes(node: ast.AST, fields: tuple[str, ...]) -> set[object]:
    """Those that it gives to something. Another namedtuple may have a field in the same place."""
    match node:
        case ast.Attribute(attr=name, ctx=ast.Store()):
            return {name}
        case ast.ClassDef(body=body):
            return {name for each in body for name in (getattr(each, "name", ""), *sources.targets(each))}
        case ast.Call(func=ast.Name(id="namedtuple" | "documented"), args=[_, ast.Tuple(elts=items)]):
            names = [getattr(item, "value", None) for item in items]
            return {name for at, name in enumerate(names) if fields[at : at + 1] != (name,)}
    return set()
