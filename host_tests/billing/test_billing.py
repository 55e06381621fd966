"""Tickets against what a plant really delivered. For a long run: FLOWCOMP_BILLING_STEPS=1000000 pytest -s"""

import os
import time

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from host_tests.billing import ngl, physics
from host_tests.billing.lact import Lact

STEPS = int(os.environ.get("FLOWCOMP_BILLING_STEPS", 4000))
FIRST_SEED = int(os.environ.get("FLOWCOMP_BILLING_SEED", 0))
ROUND = settings(
    max_examples=10,  # past ten, hypothesis mostly varies examples that it has already run
    stateful_step_count=100,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate, Phase.shrink],
    report_multiple_bugs=False,
)


def test_every_ticket_is_what_was_delivered_or_shows_the_fault():
    """In rounds with a seed each, so that a long run's failure can be had again at once."""
    tally, number, began = Lact.tally, FIRST_SEED, time.process_time()
    while tally["steps"] < STEPS:
        print(f"seed {number}: ", end="", flush=True)
        run_state_machine_as_test(seed(number)(lambda: Lact()), settings=ROUND)
        print(f"{time.process_time() - began:.0f} s of processor, {dict(tally)}", flush=True)
        number += 1
    for reached in (
        "sound tickets",
        "tickets under a fault",
        "waits",
        "provings",
        "revisions",
        "mass tickets",
        "grabs",
        "diverts",
        "closings by contact",
        "freezes released",
        "freezes expired",
        "restarts while frozen",
        "trims",
        "named events",
    ):
        assert tally[reached], reached


@pytest.mark.parametrize(
    ("g", "t", "ctl"),
    [
        (0.3501, -48.0, 1.374174158511),
        (0.4000, 25.0, 1.100764647588),
        (0.4515, 87.4, 0.932749411288),
        (0.4904, 185.0, 0.615949186930),
        (0.5400, 155.0, 0.851071799690),
        (0.5700, 3.0, 1.062314380669),
        (0.6000, 110.0, 0.948465346003),
        (0.6250, 170.0, 0.893815224960),
        (0.6400, -12.0, 1.057304685863),
        (0.6600, 177.0, 0.906185214223),
        (0.6880, 199.4, 0.900466171184),
    ],
)
def test_the_plants_ngl_follows_the_examples_of_table_24e(g, t, ctl):
    assert ngl.ctl(g, t) == pytest.approx(ctl, abs=1e-11)


def test_the_plants_ngl_has_the_known_compressibility_and_vapor_pressure():
    a, b = ngl.a_and_b(0.530, 41.0)
    assert (a * physics.KPA_PER_PSI, b) == pytest.approx((281093, 5.504), rel=1e-4)
    assert [ngl.vapor_psia(0.507, t) for t in (60, 100)] == pytest.approx([111.431, 195.237], abs=5e-4)
