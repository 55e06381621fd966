"""The check at boot: 64-bit floats, and a handful of the worked examples of API MPMS 11.1-2004."""

from flowcomp.mpms import oil
from flowcomp.mpms.rounding import fixed, half_even


def _first_failure() -> str:
    forward, back = oil.base_to_alternate, oil.observed_to_base
    for example, got, printed in (
        ("11.1.6.1 example 4", forward(oil.REFINED, 793.5184088, 85.0, 247.3).ctpl, 0.988457250925),
        ("11.1.6.1 example 8", forward(oil.LUBE, 810.55483945, 129.3, 138.8).ctpl, 0.970909629855),
        ("11.1.6.2 example 2", back(oil.CRUDE, 722.60825312, -57.95, 113.5).rho60, 663.445062852),
        ("11.1.6.2 example 5", back(oil.REFINED, 803.141, 25.3, 267.0).rho60, 787.507922594),
        ("11.1.6.2 example 7", back(oil.special(0.00057634), 853.7, 84.5, 573.0).ctpl, 0.988761797787),
    ):
        if not abs(got - printed) <= 1e-10 * printed:
            return "%s gives %.12g, not %.12g" % (example, got, printed)
    if fixed(half_even(10.05, 1), 1) != "10.0" or fixed(half_even(-5.34, 2, 5), 2) != "-5.35":
        return "11.1.5.4 rounds its examples wrongly"
    return ""


def boot_check() -> str:
    """Why this machine must not meter, or "" if it may."""
    if float("1") + 2.0**-52 == 1.0:  # float(), so that no compiler works it out beforehand
        return (
            "floats are not 64-bit, which MPMS 11.1.5 requires: use a double-precision build of MicroPython"
        )
    try:
        failure = _first_failure()
    except Exception as error:
        failure = "an example of 11.1 raised %r" % error
    return failure and ("self-test failed: MPMS " + failure)[:119]
