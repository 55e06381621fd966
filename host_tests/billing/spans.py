"""A span is (least, most): all that is known of a value where the manual leaves the device a choice."""

from itertools import product


def hull(values):
    values = list(values)
    return min(values), max(values)


def corners(*spans):
    return product(*[dict.fromkeys(span) for span in spans])


def spread(span, kinks=()):
    """Points across a wide span, for what may peak inside it, as an NGL's CPL does over its density."""
    if not span or span[1] - span[0] < 1:
        return span
    even = [span[0] + (span[1] - span[0]) * i / 4 for i in range(5)]
    return even + [kink for kink in kinks if span[0] < kink < span[1]]


def with_peak(values):
    """The hull of what `spread` has sampled, and a twentieth more for a peak between two points."""
    least, most = hull(values)
    return least - (most - least) / 20, most + (most - least) / 20


def rounded(span, step):
    """A value within a thousandth of a step of a tie may round either way."""
    return round(span[0] / step - 1e-3) * step, round(span[1] / step + 1e-3) * step


def within(name, value, span, slack):
    assert span[0] - slack <= value <= span[1] + slack, (
        f"{name} is {value:.6f}, not {span[0]:.6f} to {span[1]:.6f} ± {slack:.6f}"
    )
