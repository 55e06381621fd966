"""A density that was worked out at a stand-in temperature must not overrule the meter's sound thermometer."""

import pytest

from host_tests.billing import physics, plant
from host_tests.metering.test_run import Bench

LOOPS = {"pressure__range": [0, 1600], "densimeter__input": "loop2", "densimeter__range": [0, 1600]}


@pytest.mark.parametrize(
    "stand_in",
    [
        {"densimeter__temperature__fallback": "default", "densimeter__temperature__default": 70.0},
        {"densimeter__temperature__override": 70.0},
    ],
)
def test_a_density_that_would_make_the_line_supercritical_gives_way(stand_in):
    keys = LOOPS | stand_in | {"densimeter__temperature__input": "rtd2"}
    bench = Bench(product="ngl", base_density=495.0, **keys, raw={"rtd2": 1e5, "loop2": 0.0})
    observed = physics.density("ngl", 495.0, 150.0, 800.0)
    bench.cycle(rtd1=plant.signal("rtd1", None, 150.0), loop2=4 + observed / 100)
    assert (bench.live["temperature"], bench.live["base_density"]) == pytest.approx((150.0, 495.0))
    assert bench.live["ctl"] == pytest.approx(physics.factors("ngl", 495.0, 150.0, 800.0).ctl)
    assert bench.totals["fault_iv"] == 1 and not bench.run.totals.rho60
