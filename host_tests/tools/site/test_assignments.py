"""`config --set`, and the seals of `batch close`."""

import json

import pytest

from flowcomp_tools.client import device
from flowcomp_tools.errors import BadInput, Refused
from flowcomp_tools.operating import seals
from flowcomp_tools.simulation.simulator import Simulator
from flowcomp_tools.site import assignments
from host_tests import rig
from host_tests.tools.running import WITH_PASSWORD, cycles_pass, until

SETTINGS = rig.settings(runs=[rig.plain_run(1, temperature__high=120), rig.plain_run(2, name="No. 2")])


def applied(*to_set, unset=()):
    return assignments.applied(SETTINGS, assignments.parse(to_set, unset))


@pytest.mark.parametrize(
    ("text", "n", "key", "value"),
    [
        ("run1.meter.k_factor=8400", 1, "meter.k_factor", 8400.0),
        ("No. 2.ticket.seal_on = 004417", 2, "ticket.seal_on", "004417"),
        ('M1.ticket.buyer="A = B"', 1, "ticket.buyer", "A = B"),
        ("site.name=", 0, "site.name", ""),
        ("run2.product=Refined", 2, "product", "refined"),
        ("run1.pressure.range=[0, 600]", 1, "pressure.range", [0.0, 600.0]),
        ("run1.weight_in_air=true", 1, "weight_in_air", True),
    ],
)
def test_one_setting_changes_and_no_other(text, n, key, value):
    assert applied(text).public == SETTINGS.changed([(n, key, value)]).public


def test_a_setting_returns_to_its_default():
    assert applied(unset=["M1.temperature.high"]).runs[0]["temperature.high"] is None
    with pytest.raises(BadInput, match="k_factor"):
        applied(unset=["run1.meter.k_factor"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("run1.meter.k_factor", "KEY=VALUE"),
        ("run1.meter.meter_factor=", "--unset"),
        ("run1.meter.k_factor=8,400", "cannot read"),
        ("run1.meter.k_factor=1\nx=2", "cannot read"),
        ("run1.meter.k_factor=" + "9" * 400, "cannot read"),
        ("run1.pressure.range=" + "[" * 2000, "cannot read"),
        ("run1.meter.k_factor=nan", "give a number"),
        ("run1.meter.meter_factor=7", "give a number"),
        ("run1.meter_factor=1", "did you mean run1.meter.meter_factor"),
        ("meter.k_factor=1", "say which run"),
        ("run3.meter.k_factor=1", "no such run"),
        ("site.name=\udcff", "site.name"),
    ],
    ids=range(12),
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(BadInput, match=said):
        applied(text)


def test_set_and_seals_on_a_device(cli):
    with Simulator(SETTINGS, sealed=True) as simulator:

        def run(name, *args, code=0):
            return cli(name, simulator.tcp, *args, env=WITH_PASSWORD, code=code).stdout

        run("config", "--set", "M1.ticket.buyer=Acme", "--set", "M1.meter.meter_factor=1.001", code=4)
        assert 'run1.ticket.seller: "" -> "Bolt"' in run("config", "--set", "M1.ticket.seller=Bolt")
        first = json.loads(
            run("batch", "close", "--run", 1, "--seal-off", "007", "--seal-on", "008", "--json")
        )
        assert [first[key] for key in ("seller", "buyer", "seal_off", "seal_on")] == [
            "Bolt",
            "",
            "007",
            "008",
        ]
        cycles_pass(simulator)
        second = json.loads(run("batch", "close", "--run", 1, "--json"))
        assert (second["seal_off"], second["seal_on"]) == ("008", "")

        with device.connect(simulator.tcp) as computer, computer.logged_in(rig.PASSWORD):
            with pytest.raises(Refused, match="seal numbers are stored"):
                seals.command(computer, "start_maintenance", 1, None, "009")  # a command that it refuses
            kept = computer.settings().runs[0]
        assert (kept["ticket.seal_off"], kept["ticket.seal_on"]) == ("008", "009")


def test_a_repeated_close_says_why_it_gives_no_ticket(cli):
    with Simulator(rig.settings()) as simulator:
        simulator.tell("flow 0")
        until(
            lambda: "No ticket was issued" in cli("batch", simulator.tcp, "close", env=WITH_PASSWORD).stdout
        )
        again = cli("batch", simulator.tcp, "close", "--json", env=WITH_PASSWORD)
    assert json.loads(again.stdout) is None and "only just opened" in again.stderr
