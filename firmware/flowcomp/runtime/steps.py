"""Long jobs, as generators. The loop runs one step in a turn, so a cycle can come at every `yield`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any, TypeAlias, TypeVar

    _Result = TypeVar("_Result")
    Steps: TypeAlias = Generator[None, None, _Result]


def finish(job: "Steps[_Result]") -> "_Result":
    """All of its steps at once, where no cycle waits."""
    try:
        while True:
            next(job)
    except StopIteration as end:
        result: _Result = end.value
        return result


def of(function: "Callable[..., Any]", *arguments: "Any") -> "Steps[None]":
    """A call as a job: one step for a plain function, which returns None, and all of a generator's."""
    yield from function(*arguments) or ()
