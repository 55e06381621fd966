"""Sends the cases to the probe in small batches, and judges what comes back."""

import inspect
import math
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flowcomp_tools.errors import Failure
from flowcomp_tools.selftest import probe
from flowcomp_tools.selftest.cases import Case

DIGITS = 8  # MPMS 11.1.5
_BATCH_BYTES = 1500  # a board compiles each batch in its own small heap

Run = Callable[[str], str]  # runs source, keeping its globals, and returns what it printed


@dataclass(frozen=True)
class Outcome:
    case: Case
    faults: list[str]
    digits: float | None = None  # the worst agreement of its unrounded figures


def replay(cases: Sequence[Case], run: Run) -> Iterator[Outcome]:
    run(inspect.getsource(probe))
    for batch in _batches(cases):
        lines = run(f"replay([{','.join(map(_request, batch))}])").splitlines()
        if len(lines) != len(batch):
            raise Failure(f"{len(lines)} answers came back for the {len(batch)} cases from {batch[0].id} on")
        yield from map(judge, batch, lines)


def judge(case: Case, answer: str) -> Outcome:
    kind, text = answer[:1], answer[1:].strip()
    if kind == "!":
        allowed = set(case.refused)
        if "no_convergence" in allowed:  # the firmware says which limit pinned the estimates
            allowed |= {"density_low", "density_high"}
        expected = " or ".join(case.refused) or "a result"
        return Outcome(case, [] if allowed & {text, "any"} else [f"refused as {text}; expected {expected}"])
    if kind != "=" or len(text) != 16 * len(_wanted(case)) or text.strip("0123456789abcdef"):
        return Outcome(case, [f"answered {answer}"])
    if case.refused:
        return Outcome(case, ["gave a result, where the standard refuses"])
    got = dict(zip(_wanted(case), struct.unpack(f">{len(text) // 16}d", bytes.fromhex(text)), strict=True))
    digits = {name: _digits(got[name], float(printed)) for name, printed in case.figures.items()}
    wrong = [name for name, printed in case.exact.items() if got[name] != float(printed)]
    wrong += [name for name in digits if digits[name] < DIGITS]
    printed = case.exact | case.figures
    faults = [f"{name} is {got[name]!r}; the standard prints {printed[name]}" for name in wrong]
    return Outcome(case, faults, min(digits.values(), default=None))


def _digits(got: float, printed: float) -> float:
    """Significant digits of agreement: minus the logarithm of the relative difference, from 0 to 16."""
    difference = abs(got - printed) / (abs(printed) or 1.0)
    return -math.log10(max(difference, 1e-16)) if difference < 1.0 else 0.0


def _wanted(case: Case) -> list[str]:
    return [*case.exact, *case.figures]


def _request(case: Case) -> str:
    _, *names = inspect.signature(probe.function_for(case.procedure)).parameters
    arguments = [_packed(case.inputs.get(name)) for name in names]
    return repr((case.procedure, " ".join(_wanted(case)), *arguments))


def _packed(value: Any) -> Any:
    if isinstance(value, list):
        return [_packed(item) for item in value]
    return struct.pack(">d", value).hex().rstrip("0").encode() if isinstance(value, int | float) else value


def _batches(cases: Sequence[Case]) -> Iterator[list[Case]]:
    batch: list[Case] = []
    size = 0
    for case in cases:
        batch.append(case)
        size += len(_request(case))
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
