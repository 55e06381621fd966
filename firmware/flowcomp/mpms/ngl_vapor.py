"""GPA TP-15 / MPMS 11.2.5: vapour pressure of NGL, from relative density at 60 °F and °F."""

from math import exp

from flowcomp.runtime.emit import native

# The relative density at which the band ends, A0, A1, A2, B0, B1, B2.
_BANDS = (
    (0.450, 17.5297, -24.604, 24.373, -6567.6, 19322.0, -24693.3),
    (0.490, 7.9907, 7.562, 0.0, 1895.5, -10596.9, 0.0),
    (0.510, -6.4747, 37.083, 0.0, 12038.0, -31296.5, 0.0),
    (0.560, 11.5454, 1.749, 0.0, 1378.8, -10396.1, 0.0),
    (0.585, 6.4827, 10.79, 0.0, 3721.5, -14579.5, 0.0),
    (0.625, 6.5412, 10.69, 0.0, 6514.5, -19353.9, 0.0),
    (0.676, 20.8537, -12.21, 0.0, -6765.6, 1894.3, 0.0),
)


@native
def psia(rd60: float, t: float) -> float:
    """Absolute pressure. No limit is tested, and the last band carries on past its end."""
    i = 0
    while i < 6 and rd60 >= _BANDS[i][0]:
        i += 1
    _, a0, a1, a2, b0, b1, b2 = _BANDS[i]
    if i == 0:
        a1 += a2 * rd60
        b1 += b2 * rd60
    return exp(a0 + a1 * rd60 + (b0 + b1 * rd60) / (t + 443.0))
