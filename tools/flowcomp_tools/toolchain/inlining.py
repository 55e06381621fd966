"""Puts constants where they are used, so that no table of globals holds them. No line moves."""

import ast
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress

from flowcomp_tools.toolchain import sources
from flowcomp_tools.toolchain.evaluation import Program

_Edits = dict[ast.stmt | ast.expr, str]
_Fits = Callable[[object], bool]
_READS = (ast.Name, ast.Attribute, ast.BinOp, ast.Subscript, ast.Call)


def small(value: object) -> bool:
    """For code in the heap, where anything else would be made anew in each module that used it."""
    return type(value) is int or type(value) is str and " " not in value


def whole(value: object) -> bool:
    """For code in flash. A float stays a name, or the compiler would do arithmetic with it."""
    return type(value) is not float


def inlined(
    texts: Mapping[str, str], fits: _Fits, public: Collection[str] = (), flat: tuple[str, ...] = ()
) -> dict[str, str]:
    """A whole program, by its modules' names. What nothing uses any more is no longer bound.

    Other programs call on the `public` modules, which keep every name that is not private.
    """
    program = Program(texts, flat)
    edits = {module: dict(_literals(program, module, tree, fits)) for module, tree in program.trees.items()}
    uses = _Uses(program, edits, public)
    for module, tree in program.trees.items():
        for statement in tree.body:
            if text := uses.pruned(module, statement):
                inside = set(ast.walk(statement))
                edits[module] = {node: new for node, new in edits[module].items() if node not in inside}
                edits[module][statement] = text
    return {module: sources.spliced(text, edits[module]) for module, text in texts.items()}


def _literals(
    program: Program, module: str, node: ast.AST, fits: _Fits, declaring: bool = True
) -> Iterator[tuple[ast.stmt | ast.expr, str]]:
    """The largest expressions that are constant. Functions are called only for declarations."""
    if isinstance(node, _READS) and isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
        with suppress(Exception):
            calls = (each.func for each in ast.walk(node) if isinstance(each, ast.Call))
            named = any(isinstance(each, ast.Name) for each in ast.walk(node))  # else it is meant as written
            if named and (declaring or all(getattr(function, "id", "") == "len" for function in calls)):
                text = program.literal(value := program.value(node, module))
                if fits(value):
                    yield node, text
                    return
    if declaring and isinstance(node, ast.Starred) and isinstance(node.value, ast.ListComp):
        with suppress(Exception):  # as in `*[…]`, where a tuple does as well
            if fits(value := tuple(program.value(node.value, module))):
                yield node.value, program.literal(value)
                return
    declaring = declaring and not isinstance(node, ast.FunctionDef | ast.Lambda)
    for child in sources.children(node):
        yield from _literals(program, module, child, fits, declaring)


class _Uses:
    """Which names the program needs once those edits are made."""

    def __init__(self, program: Program, edits: Mapping[str, _Edits], public: Collection[str]) -> None:
        self._program, self._public = program, public
        self._read: set[tuple[str, str]] = set()
        self._reached: set[object] = set()  # from anywhere, as an attribute or by its text
        self._importers: dict[tuple[str | None, str], list[tuple[str, str]]] = defaultdict(list)
        for module, tree in program.trees.items():
            for node in sources.walk(tree, edits[module]):
                match node:
                    case ast.Name(id=name, ctx=ast.Load()):
                        self._read.add((module, name))
                    case ast.Attribute(value=ast.Name(id="micropython" | "self")):
                        pass
                    case ast.Attribute(value=ast.Name(id=owner), attr=name) if inner := program.module(
                        module, owner
                    ):
                        self._read.add((inner, name))
                    case ast.Attribute(attr=name) | ast.Constant(value=str(name)):
                        self._reached.add(name)
                    case ast.ImportFrom(module=source, names=aliases) if node in tree.body:
                        for alias in aliases:
                            self._importers[source, alias.name].append((module, alias.asname or alias.name))
                    case ast.ImportFrom(module=str(source), names=aliases):
                        self._read.update((source, alias.name) for alias in aliases)

    def _needed(self, module: str, name: str) -> bool:
        if (module, name) in self._read or module in self._public and not name.startswith("_"):
            return True
        if name in self._reached and not self._program.module(module, name):
            return True
        return any(self._needed(*importer) for importer in self._importers[module, name])

    def pruned(self, module: str, statement: ast.stmt) -> str:
        """The statement without the names that are not needed. Empty if it stays as it is."""
        trees = self._program.trees
        if isinstance(statement, ast.ImportFrom) and (source := statement.module) in trees:
            kept = [alias for alias in statement.names if self._needed(module, alias.asname or alias.name)]
            dropped = [f"{source}.{alias.name}" for alias in statement.names if alias not in kept]
            # A module may do something as it is loaded, so it still is.
            loads = {name if name in trees else source for name in dropped} - {kept and source or ""}
            steps = [f"__import__({name!r})" for name in sorted(loads)]
            steps += [ast.unparse(ast.ImportFrom(source, kept, 0))] * bool(kept)
            return "; ".join(steps) if dropped else ""
        names = sources.targets(statement)
        unused = all(name in self._program.known(module) and not self._needed(module, name) for name in names)
        return "pass" if names and unused else ""
