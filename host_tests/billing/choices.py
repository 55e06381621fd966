"""What the machines choose from. The first of each is what a failure shrinks to."""

from hypothesis import strategies as st

from host_tests.billing import checks, physics
from host_tests.billing.plant import LIQUIDS
from host_tests.billing.site import Site


def one(*values):
    return st.sampled_from(values)


THEN = one(100000, 0, None, 1000000, 37123, 250007, 100, 3, 1)  # pulses; None for no cycle
HEAVINESS = one(0.5, 0.0, 0.1, 0.23, 0.37, 0.45, 0.64, 0.71, 0.88, 1.0)
SITES = st.builds(
    Site,
    metric=st.booleans(),
    base=one(*physics.BASE_F),
    densimeter=one(None, "period1", "loop4"),
    tube_sensors=st.booleans(),
    temperature=one("rtd1", "loop5"),
    probe=st.booleans(),
    pickups=one(1, 2),
    cutoff=st.booleans(),
    limits=st.booleans(),
    fallback=one("last_good", "last_good", "default"),
    by_mass=one(False, True, False, False),
    counted=one("nsv", None, "gross_volume", "iv"),
    users=st.booleans(),
    two_way=one(False, True, False),
)
# The product, its heaviness, the density's unit, how it is given, and S&W.
PRODUCTS = st.tuples(
    one(*LIQUIDS), HEAVINESS, one(*checks.STEPS), one("base", "lab", "none", "pe"), one(0.0, 0.25, 1.0)
)
TEMPERATURES = one(95.5, 5.0, 33.33, 48.6, 60.0, 78.27, 110.04, 131.0, 138.0, 141.0, 150.0)
PRESSURES = one(600.0, 20.0, 100.0, 251.3, 433.7, 900.0, 1400.0)
SENSOR = st.integers(0, 5)  # counted round those that the site has
