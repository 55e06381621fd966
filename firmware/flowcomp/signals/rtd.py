"""Platinum resistance thermometers: the Callendar-Van Dusen equation of IEC 60751."""

from math import sqrt

from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NAN = float("nan")


def _below_zero(t: float, x: float, a: float, b: float, c: float) -> float:
    """From the quadratic's root to that of the whole equation, by Newton's method. x is R / R0 - 1."""
    for _ in range(5):
        residual = t * (a + t * (b + c * t * (t - 100.0))) - x
        step = residual / (a + t * (2.0 * b + c * t * (4.0 * t - 300.0)))
        t -= step
        if -1e-4 < step < 1e-4:  # each pass squares the error, so under 1e-10 °C is left
            break
    return t


def thermometer(r0: float, a: float, b: float, c: float, fahrenheit: bool) -> "Callable[[float], float]":
    """Solves R = R0 [1 + A t + B t² + C (t - 100) t³]. NaN outside -200 to 850 °C: open or shorted."""
    least, most = 0.1852 * r0, min(3.9049, 1.0 - 0.24 * a * a / b if b else 4.0) * r0
    half, curve = 0.5 * a * r0, b * r0
    constants = least, most, r0, half, half * half, curve, a, b, c, fahrenheit

    @native
    def temperature(ohms: float) -> float:
        least, most, r0, half, square, curve, a, b, c, fahrenheit = constants
        if not least <= ohms <= most:
            return NAN
        rise = ohms - r0
        t = rise / (half + sqrt(square + curve * rise))  # this form of the root loses no digits near 0 °C
        if t < 0.0:  # C is 0 from there up
            t = _below_zero(t, rise / r0, a, b, c)
        return 1.8 * t + 32.0 if fahrenheit else t

    return temperature
