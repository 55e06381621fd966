import csv
import io
import json
import signal

import pytest
from rich.console import Console

from flowcomp_tools.client import device, link
from flowcomp_tools.operating.recording import Recording
from flowcomp_tools.operating.watch import Watch
from flowcomp_tools.simulation.simulator import Simulator
from flowcomp_tools.site import site_text
from host_tests import rig
from host_tests.tools.running import cycles_pass, line_with, started, until

SETTINGS = rig.settings({"site.cycle_ms": 100}, [rig.plain_run(1, name="[b]M1"), rig.plain_run(2)])


def rows(text):
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def shown(watch):
    console = Console(file=io.StringIO(), width=80)
    console.print(watch.render())
    return console.file.getvalue()


def test_the_view_shows_signals_and_alarms_and_marks_stale_values(tmp_path):
    with Simulator(SETTINGS, tmp_path) as simulator:
        simulator.command("fail loop1")
        cycles_pass(simulator)
        watch = Watch(link.Link(simulator.tcp), 0.1, "1")
    with watch:
        assert all(part in shown(watch) for part in ("[b]M1", "loop1 0.0000 mA", "ALARMS: pressure_failed"))
        assert "M2" not in shown(watch)
        until(lambda: watch.poll() and watch.trouble)
        assert shown(watch).startswith("STALE") and "loop1 0.0000 mA" in shown(watch)
        with Simulator(SETTINGS, tmp_path, link.split_address(simulator.tcp, 502)):
            until(lambda: watch.poll() and "STALE" not in shown(watch) and "loop1 8." in shown(watch))


def test_a_recording_replays_across_a_restart(cli, tmp_path):
    path, state = tmp_path / "signals.csv", tmp_path / "plant"
    (tmp_path / "site.toml").write_text(site_text.dumps(SETTINGS), "utf-8")

    def more_rows():
        count = len(rows(path.read_text()))
        until(lambda: len(rows(path.read_text())) > count + 5)

    first = Simulator(SETTINGS, state)
    with first, started("watch", first.tcp, "--record", path, "--interval", 0.1) as process:
        line_with(process, "M2  GSV")
        more_rows()
        first.__exit__()
        line_with(process, "STALE")
        with Simulator(SETTINGS, state, link.split_address(first.tcp, 502)) as second:
            more_rows()
            process.send_signal(signal.SIGINT)
            line_with(process, "Rows recorded")
            assert process.wait(60) == 0
            with device.connect(second.tcp) as computer:
                metered = computer.run(2)["totals.pulses"]
            assert "exists already" in cli("watch", second.tcp, "--record", path, code=2).stderr

    times = [row["time"] for row in rows(path.read_text())]
    assert times == sorted(set(times)) and path.read_text().count("restarted") == 1
    run = json.loads(cli("replay", tmp_path / "site.toml", path, "--json").stdout)["runs"][1]
    assert 100 < run["totals"]["pulses"] <= metered and run["alarms_seen"] == []


class OnTheRig(device.Device):
    """Reads the firmware on its virtual clock, so that a test chooses each cycle that a recording sees."""

    def __init__(self, computer):
        self.computer, self._order = computer, "ABCD"

    def read(self, address, count):
        return bytes(self.computer.ask(b"\x04" + address.to_bytes(2) + count.to_bytes(2))[2:])

    def record(self, log, sequence):
        return self.computer.ledger.logs[log].read(sequence)


def test_a_recording_of_every_cycle_replays_to_the_devices_own_totals(cli, tmp_path):
    computer, path = rig.Rig(), tmp_path / "signals.csv"
    with path.open("w", newline="") as stream:
        recording = Recording(stream, rig.settings())
        for _ in range(300):  # past the counter's wrap
            computer.run(0.25)
            if not recording.rows:
                opening = computer.totals()
            for _ in range(2):
                recording.take(OnTheRig(computer), rig.settings())
    result = json.loads(cli("replay", rig.LACT, path, "--json").stdout)
    assert result["rows"] == 300
    passed = {name: total - opening[name] for name, total in computer.totals().items()}
    assert result["runs"][0]["totals"] == pytest.approx(passed, rel=1e-12)


@pytest.mark.parametrize(("restart", "counts"), [(True, [0, 0, 100]), (False, [0, 5000, 5100])])
def test_a_silence_keeps_its_pulses_unless_the_device_restarted_in_it(restart, counts):
    stream, computer = io.StringIO(), rig.Rig(SETTINGS)
    recording = Recording(stream, SETTINGS)
    for count, seconds in ((0, 1), (5000, 30), (5100, 1)):
        if restart and seconds == 30:  # it will have been up longer than before
            computer = computer.restarted()
        computer.board.forced["pulse1"] = count
        recording.take(OnTheRig(computer.run(seconds)), SETTINGS)
    assert [int(row["pulse1"]) for row in rows(stream.getvalue())] == counts
