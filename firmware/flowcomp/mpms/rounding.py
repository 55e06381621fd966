"""Decimal rounding and printing. A 32-bit board's `round` and `%f` both miss decimal ties.

A double cannot hold a tie such as 0.35, so a value within one part in 10¹⁵ of a tie counts as one.
NaN and infinity raise OutOfRange.
"""

from flowcomp.mpms.errors import check
from flowcomp.runtime.emit import native


@native
def _count(x: float, places: int, step: int, to_even: bool) -> int:
    """The nearest whole number of increments of step × 10^-places (11.1.5.4, steps 2 and 3)."""
    if not -1e38 <= x <= 1e38:
        limit = float("1e200")  # too large a literal for MicroPython to freeze
        check("value", x, -limit, limit)
    y = x * 10**places if places >= 0 else x / 10**-places
    if step != 1:
        y /= step
    if x < 0.0:
        y = -y
    count = int(y)
    rest = y - count
    if 0.47 < rest < 0.53 and abs(rest - 0.5) <= y * 1e-15:
        count += count & 1 if to_even else 1
    elif rest > 0.5:
        count += 1
    return -count if x < 0.0 else count


@native
def _rescale(count: int, places: int) -> float:
    """Step 4. Dividing by a power of ten gives the double nearest the decimal; multiplying would not."""
    scale: int = 10 ** (places if places >= 0 else -places)
    return count / scale if places >= 0 else float(count * scale)


@native
def half_even(x: float, places: int, step: int = 1) -> float:
    """Round to a multiple of step × 10^-places, ties to the even multiple (MPMS 11.1.5.4)."""
    return _rescale(_count(x, places, step, True) * step, places)


def half_away(x: float, places: int, step: int = 1) -> float:
    """Round to a multiple of step × 10^-places, ties away from zero (MPMS 11.2.4, 11.5.2, 12.2.1)."""
    return _rescale(_count(x, places, step, False) * step, places)


def fixed(x: float, places: int) -> str:
    """Print with that many decimal places. Ties go to even: for the other rule, call half_away first."""
    count = _count(x, places, 1, True)
    if places <= 0:
        return str(count * 10**-places)
    digits = str(abs(count))
    digits = "0" * (places + 1 - len(digits)) + digits
    return ("-" if count < 0 else "") + digits[:-places] + "." + digits[-places:]
