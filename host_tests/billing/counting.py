"""Every pulse is counted exactly once, as soon as a pick-up can tell of it.

One pulse alone on one of two pick-ups is the exception: by counts, it cannot be told from their phase.
"""

from host_tests.billing.plant import PICKUPS
from host_tests.billing.site import CUTOFF_PULSES

FIRST, SECOND = PICKUPS
_MISMATCH_CYCLES = 3  # for which the alarm outlasts its cause
_DRIFT = 8  # from one end of the default pulse_tolerance to the other


class Counting:
    def __init__(self, plant):
        self._plant = plant
        self._counts = [0, 0, 0]
        self.restart()

    def restart(self):
        """A count opens at its first reading, so what an unreadable counter held is gone."""
        self._owed = self._mismatch = self._lone = 0
        self._second_read = self._late = self.opened = False

    def check(self, pulses, counts, maintenance):
        """The pulses for the ticket, and whether they (must, may) be fault volume."""
        site, troubles = self._plant.site, self._plant.troubles
        first, second = troubles.get(FIRST), site.pickups == 2 and SECOND not in troubles
        second_counts = second and self._second_read
        self._owed += pulses * (self.opened or second_counts)
        dead = "dead" in troubles.values()
        self._lone += dead and pulses == 1
        gained = [now - before for now, before in zip(counts, self._counts, strict=True)]
        taken, (billed, cut_off, apart) = sum(gained), gained
        least = self._owed - self._lone if first != "unreadable" else pulses * second_counts
        assert least <= taken <= self._owed, f"{taken} pulses counted, not {least} to {self._owed}"

        assert apart == taken * maintenance, f"{apart} of {taken} pulses totalled as maintenance"
        slow = site.cutoff and not maintenance and taken - self._lone <= pulses < CUTOFF_PULSES
        allowed = {taken * slow, 0} if self._late else {taken * slow}
        if self._plant.reverse and not maintenance:
            allowed = {taken}
        assert cut_off in allowed, f"{cut_off} of {taken} pulses totalled as under the cut-off"

        must = first == "unreadable" or first == "dead" and pulses > _DRIFT or taken > pulses + self._lone
        if site.pickups == 2 and (first or not second or self._late):
            self._mismatch = _MISMATCH_CYCLES + 1
        may = must or self._late or self._mismatch > 0
        self._mismatch -= 1
        self._counts, self._owed = counts, self._owed - taken
        self._late, self._second_read = first == "unreadable", second
        self.opened |= first != "unreadable"
        return billed, (must, may)
