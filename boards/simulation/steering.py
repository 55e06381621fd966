"""The commands that steer the simulated plant."""

from flowcomp.mpms import units
from flowcomp.signals.pulses import FASTEST_METER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HELP = (
    "fail|short|mend INPUT; flow|density|factor|water VALUE [RUN]; temperature|pressure VALUE; wander 0|1; "
    "open|close CONTACT; clear INPUT; bounce detector1|detector2; outputs; seal; unseal; "
    "signal|drift INPUT OHMS|MA|US|off; fail|mend transmitter1 [WAY]; help"
)
_RANGES = {
    "flow": (0, 1e7),
    "density": (300, 1500),
    "factor": (0.5, 1.5),
    "water": (0, 100),
    "temperature": (-150, 700),
    "pressure": (0, 1e5),
    "wander": (0, 100),
}


def obey(board: "Any", line: str) -> str:
    verb, *rest = line.split() or [""]
    if verb == "help":
        return HELP
    if verb == "outputs" and not rest:
        return _outputs(board.plant)
    if verb in ("signal", "drift") and len(rest) == 2:
        return _test_signal(board.plant, verb, *rest)
    if verb == "clear" and len(rest) == 1:
        return _clear(board, rest[0])
    if verb in ("open", "close") and len(rest) == 1:
        return _switch(board.plant, rest[0], verb == "close")
    if verb in ("seal", "unseal") and not rest:
        board.seal = verb == "seal"
        return "the seal switch is " + ("closed" if board.seal else "open")
    if verb in ("fail", "mend") and 1 <= len(rest) <= 2 and rest[0].startswith("transmitter"):
        return str(board.bus.command(verb, *rest)) if board.bus else "no transmitter is simulated"
    if verb in ("fail", "short", "bounce", "mend") and len(rest) == 1:
        return _break(board, verb, rest[0])
    if verb in _RANGES and 1 <= len(rest) <= 2:
        try:
            return _set(board, verb, float(rest[0]), int(rest[1]) if rest[1:] else 0)
        except ValueError:
            pass
    return "unknown command; try: " + HELP


def _outputs(plant: "Any") -> str:
    each = [(name, "on" if plant.on[name] else "off", plant.strokes[name]) for name in sorted(plant.on)]
    return "; ".join(["%s %s, %d strokes" % state for state in each]) or "the site uses no output"


def _test_signal(plant: "Any", verb: str, name: str, amount: str) -> str:
    """`signal` puts a calibrator in the sensor's place. `drift` is the input's own error."""
    known = sorted([signal for signal in plant.signals if not signal.startswith(("pulse", "digital"))])
    if name not in known:
        return "no such input; there are: " + (", ".join(known) or "none")
    try:
        value = None if amount == "off" else float(amount)
    except ValueError:
        value = 1e9
    if not abs(value or 0.0) <= 1e6:
        return "%s takes ohms, milliamps, microseconds or a transmitter's value, or the word off" % verb
    if name not in plant.tests:
        sensor, test = plant.signals[name], plant.tests.setdefault(name, {"signal": None, "drift": None})
        plant.signals[name] = lambda: (
            (sensor() if test["signal"] is None else test["signal"]) + (test["drift"] or 0.0)
        )
    plant.tests[name][verb] = value
    return "%s of %s is %s" % (verb, name, "off" if value is None else "%.10g" % value)


def _clear(board: "Any", name: str) -> str:
    known = sorted([signal for signal in board.plant.signals if signal.startswith("pulse")])
    if name not in known:
        return "no such pulse input; there are: " + (", ".join(known) or "none")
    near = (1 << 32) - board.clear(name) <= 2 * FASTEST_METER
    return (
        name + " is cleared" + (", so near its wrap that it may pass for one: clear it again" if near else "")
    )


def _switch(plant: "Any", name: str, closed: bool) -> str:
    known = sorted([signal for signal in plant.signals if signal.startswith("digital")])
    if name not in known:
        return "no such contact; there are: " + (", ".join(known) or "none")
    (plant.closed.add if closed else plant.closed.discard)(name)
    return "%s is %s" % (name, "closed, and reads 1" if closed else "open, and reads 0")


def _break(board: "Any", verb: str, name: str) -> str:
    detectors = ["detector1", "detector2"] if board.prover else []
    known = detectors if verb == "bounce" else sorted(board.plant.signals) + detectors
    if name not in known:
        return "no such input; there are: " + (", ".join(known) or "none")
    board.faults[name] = "" if verb == "mend" else verb
    return name + (" is mended" if verb == "mend" else " has failed")


def _set(board: "Any", verb: str, value: float, n: int) -> str:
    plant = board.plant
    if not (_RANGES[verb][0] <= value <= _RANGES[verb][1] and 0 <= n <= len(plant.lines)):
        return "%s takes %g to %g, and a run from 1 to %d" % ((verb,) + _RANGES[verb] + (len(plant.lines),))
    if verb == "temperature":
        plant.temperature = units.c_to_f(value) if board.metric else value
    elif verb == "pressure":
        plant.pressure = units.kpa_to_psi(value) if board.metric else value
    elif verb == "wander":
        plant.wander = value
    else:
        meter = n and plant.lines[n - 1].run["meter.input"]
        for line in [line for line in plant.lines if not n or line.run["meter.input"] == meter]:
            setattr(line, "rho60" if verb == "density" else verb, value)
    return "%s is %g" % (verb, value)
