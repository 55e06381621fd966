"""What each optional part takes of a stock board's heap. The host's estimate of a site uses it too."""

from flowcomp.runtime import heap
from flowcomp.runtime.errors import NotAllowed

# By the names of `app.PARTS`, in units of 1,000 bytes and with its settings. `make bench` holds it true.
KB = {
    "ngl": 10,
    "mass": 6,
    "1980": 6,
    "liquids": 3,
    "proving": 34,
    "direction": 2,
    "timezone": 2,
    "stations": 5,
    "transmitters": 19,
    "outputs": 7,
    "sampler": 7,
    "counter": 5,
    "divert": 4,
    "contact": 3,
    "batch": 2,
    "users": 9,
    "calibration": 18,
    "proving_due": 4,
    "enron": 11,
    "blocks": 10,
    "tcp": 4,
}


def need(names: list[str]) -> None:
    """Before those parts are loaded. The host keeps a quarter free; a sixth allows for its estimate."""
    if names and heap.size:
        cost = sum([KB.get(name, 1) for name in names])
        spare = max(heap.size * 5 // 6 - heap.live, 0) // 1000
        if cost > spare:
            raise NotAllowed("no room for %s: %d KB, with %d KB to spare" % (", ".join(names), cost, spare))
