"""What the manual promises of a LACT's outputs and of its batch contact, against the board's own pins."""

import math

from host_tests.billing.site import (
    COUNTER,
    CYCLE_SECONDS,
    DIVERT,
    DIVERT_LIMIT,
    DIVERT_SECONDS,
    PER_PULSE,
    SAMPLER,
)
from host_tests.billing.spans import within

_STEADY = DIVERT_SECONDS // CYCLE_SECONDS + 1  # readings that span the divert's delay
_HAIR = 1e-6


class Outputs:
    def __init__(self, plant):
        self._plant, self._site = plant, plant.site
        self._earned = (0.0, 0.0)  # grabs, with their fraction
        self._ticketed = 0
        self.diverted = False
        self.restart()

    def restart(self):
        self._contact, self._wet = [], []  # as read since power-up

    def sampled(self, gross, volume_per_grab):
        """`gross` is the span of what this cycle delivered, which is a point for a volume meter."""
        least, most = (
            earned + volume / volume_per_grab for earned, volume in zip(self._earned, gross, strict=True)
        )
        grabs, slack = self._plant.strokes[SAMPLER], _HAIR * (1 + most * self._site.by_mass)
        within("the sampler's strokes", grabs, (math.floor(least - slack), math.floor(most + slack)), 0)
        self._earned = max(least, grabs - slack), min(most, grabs + 1 + slack)

    def issued(self, ticket):
        """Its closing totals have been checked against the plant already."""
        strokes = self._plant.strokes
        assert ticket["grabs"] == strokes[SAMPLER] - self._ticketed
        self._ticketed = strokes[SAMPLER]
        total = ticket["closing"][self._site.counted] * 1e-6
        due = [math.floor((total + slack) / PER_PULSE) for slack in (0, 2e-6)]
        within("the remote counter", strokes[COUNTER], due, 0)

    def divert(self, water, failed, frozen, cycles):
        """Where a frozen probe is held at one of several stand-ins, the valve is taken at its word."""
        found = not self._plant.on[DIVERT]
        wet = {failed or frozen and self.diverted or end > DIVERT_LIMIT for end in water}
        self._wet += [wet.pop() if len(wet) == 1 else None] * cycles
        recent = self._wet[-_STEADY:]
        if failed or self._wet == [True] or recent == [True] * _STEADY:
            self.diverted = True
        elif recent == [False] * _STEADY:
            self.diverted = False
        elif None in recent:
            self.diverted = found
        assert found == self.diverted, f"the valve is wrong after {self._wet[-6:]}"

    def closes(self):
        """Whether the contact was open, and has now been closed for long enough."""
        self._contact.append(self._plant.contact)
        return self._contact[-3:] == [False, True, True]
