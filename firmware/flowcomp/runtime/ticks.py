"""Arithmetic on a board's tick counters, which wrap at 2**30."""

MASK = 0x3FFFFFFF
_HALF = 0x20000000


def diff(later: int, earlier: int) -> int:
    """Signed distance; right while the two are under half a wrap apart."""
    span = (later - earlier) & MASK
    return span if span < _HALF else span - MASK - 1


def add(ticks: int, span: int) -> int:
    return (ticks + span) & MASK
