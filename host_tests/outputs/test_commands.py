"""Outputs through the real commands: a replay, and the simulator on MicroPython."""

import json
import tomllib

from flowcomp_tools import site
from flowcomp_tools.client import device, snapshot
from flowcomp_tools.simulation.simulator import Simulator
from flowcomp_tools.site import site_text
from host_tests.outputs.skid import COUNTER, DIVERT, SAMPLER, made
from host_tests.tools.running import WITH_PASSWORD, until

CONTACT = {"alarm_contact.output": "output5", "alarm_contact.alarms": ["diverted"]}
WHOLE = SAMPLER | COUNTER | DIVERT | {"ticket.close_input": "digital1"}


def test_a_saved_site_file_loads_to_the_same_settings():
    whole = made(WHOLE, CONTACT)
    assert site.from_tables(tomllib.loads(site_text.dumps(whole))).checksum == whole.checksum


def test_a_recording_of_a_row_a_minute_runs_every_state_machine(cli, tmp_path):
    (tmp_path / "site.toml").write_text(site_text.dumps(made(WHOLE | {"meter.meter_factor": 1.01}, CONTACT)))
    water = [0.2, 2, 0.2, 2, 2, 2, 2, 0.2, 0.2, 0.2, 0.2]
    rows = [
        f"2026-03-02T10:{i:02}:00Z,{9100 * i},110,8,{4 + 4 * percent},{int(i in (3, 4))}\n"
        for i, percent in enumerate(water)
    ]
    (tmp_path / "rows.csv").write_text("time,pulse1,rtd1,loop1,loop2,digital1\n" + "".join(rows))
    result = json.loads(cli("replay", tmp_path / "site.toml", tmp_path / "rows.csv", "--json").stdout)
    run = result["runs"][0]  # 91.91 bbl gross
    assert (run["sampler"]["grabs"], run["sampler"]["backlog"]) == (45, 0)
    assert run["counter"] == {"pulses": 919, "backlog": 0} and run["batch_input"] == {"closings": 1}
    assert run["divert"]["lengths"] == [240] and run["alarms"] == ["permissive_dropped"]
    assert run["alarms_seen"] == ["diverted", "permissive_dropped"]
    assert result["alarm_contact"] == {"on": True, "seconds_off": 240}


def test_a_lact_is_run_from_the_command_line_on_micropython(cli, tmp_path):
    quick = {"sampler.volume_per_grab": 0.05, "sampler.pulse_ms": 20, "divert.longest_seconds": 0.2}
    with Simulator(made(WHOLE | quick, CONTACT | {"site.cycle_ms": 100})) as simulator:

        def run(name, *arguments):
            return cli(name, simulator.tcp, *arguments, env=WITH_PASSWORD).stdout

        def now():
            with device.connect(simulator.tcp) as computer:
                return snapshot.read(computer)["runs"][0]

        until(lambda: now()["sampler"]["grabs"] > 2)
        simulator.command("fail loop2")
        stopped = until(lambda: (found := now())["divert"]["permissive_dropped"] and found)
        grabs = stopped["sampler"]["grabs"]
        assert grabs == int(stopped["totals"]["gross_volume"] / 0.05 + 1e-7)
        assert "forced for" in run("output", "output1", "on", "--seconds", "600")
        assert f"{grabs} in the batch; 0 in the container" in run("sampler", "--emptied")
        simulator.command("close digital1")
        until(lambda: now()["sampler"]["batch_grabs"] == 0)
        assert [output["on"] for output in json.loads(run("read", "--json"))["outputs"]] == [1, 0, 0, 0, 0]
        run("collect", tmp_path / "records.sqlite")
    assert cli("verify", tmp_path / "records.sqlite").returncode == 0
    printed = " ".join(cli("tickets", tmp_path / "records.sqlite", "1").stdout.split())
    assert f"Grabs {grabs}" in printed and "by its contact" in printed
