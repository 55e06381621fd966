"""Provings of a mass meter: recorded ones against hand calculations, and live ones on the simulated plant."""

import pytest

from boards.simulation.plant import TRUE_FACTOR
from flowcomp.proving import stored
from flowcomp_tools.errors import BadInput
from flowcomp_tools.proving import recorded
from flowcomp_tools.records import proving_printing
from host_tests import rig
from host_tests.device.test_live import MASTER, METRIC, PROVERS, factor, prove, site

PIPE = """
units = "metric"
product = "crude"
quantity = "mass"
k_factor = 100.0
[prover]
type = "pipe"
base_volume = 0.5
cubical_expansion = 0.00004
double_wall = true
"""
WEIGHED = (
    PIPE.split("[prover]")[0] + '[prover]\ntype = "master_meter"\nk_factor = 50.0\nmeter_factor = 0.999\n'
)
AT_PROVER = "pulses = 42000\nprover_temperature = 40.0\nprover_pressure = 0\n"
MASS = {"meter__quantity": "mass", "meter__k_factor": 60, "meter__pressure_effect": -0.002}
TUBE = {"densimeter__input": "loop2", "densimeter__range": [400, 1000]}
MASS_MASTER = MASTER | {"prover.k_factor": 100, "prover.meter_factor": 0.9985, "proving.min_pulses": 50000}


def calculate(folder, head, run):
    path = folder / "proving.toml"
    path.write_text(head + f"[[run]]\n{run}\n" * 5)
    return recorded.calculate(path)


@pytest.mark.parametrize("method", ["average_factor", "average_data"])
def test_a_volume_prover_with_its_own_density(tmp_path, method):
    report = calculate(
        tmp_path, PIPE + f'[proving]\nmethod = "{method}"\n', AT_PROVER + "prover_density = 841.0"
    )
    assert report["runs"][0]["mass_prover"] == pytest.approx(0.5 * 1.001 * 841)
    assert (report["accepted"], report["meter_factor"]) == (True, 1.0022)  # 420.9205 / 420
    text = proving_printing.text(report)
    assert "K-factor 100 per kg" in text
    assert "omposite" not in text


def test_a_base_density_is_taken_to_the_provers_conditions(tmp_path):
    report = calculate(
        tmp_path,
        "base_density = 860.0\npressure_effect = -0.01\n" + PIPE,
        AT_PROVER + "meter_pressure = 1138",
    )
    row = report["runs"][0]
    # Table 54A: alpha = 613.9723 / 860², and CTL = exp(-25 alpha (1 + 20 alpha)) = 0.97912.
    assert row["prover_density"] == pytest.approx(860 * 0.97912, abs=0.02)
    assert row["pressure_correction"] == 1.001
    assert report["meter_factor"] == 1.0024  # 0.5005 × 842.04 / 420.42


def test_a_mass_master_needs_only_the_two_counts(tmp_path):
    report = calculate(tmp_path, WEIGHED, "indicated_mass = 400.0\nmaster_pulses = 20050")
    assert (report["accepted"], report["meter_factor"]) == (True, 1.0015)  # 401 × 0.999 / 400
    assert "K-factor 50 per kg" in proving_printing.text(report)


@pytest.mark.parametrize(
    ("head", "run", "message"),
    [
        (PIPE, AT_PROVER, "base_density is missing"),
        ("composite = true\n" + PIPE, AT_PROVER, "composite does not apply to a mass meter"),
        ("pressure_effect = -0.01\n" + PIPE, AT_PROVER + "prover_density = 841", "meter_pressure is missing"),
        (PIPE + 'quantity = "mass"\n', AT_PROVER, "only a master meter counts mass"),
        (WEIGHED, "indicated_volume = 4.0\nmaster_pulses = 20050", "indicated_volume does not apply"),
        (WEIGHED, "pulses = 100\nmaster_pulses = 20050", "check the units and the K-factor"),
        (
            WEIGHED.replace('"mass"', '"volume"') + 'quantity = "mass"\n',
            "pulses = 1",
            "proves only a mass meter",
        ),
    ],
)
def test_a_file_that_cannot_give_a_mass_factor_is_refused(tmp_path, head, run, message):
    with pytest.raises(BadInput, match=message):
        calculate(tmp_path, head, run)


@pytest.mark.parametrize("metric", [False, True])
@pytest.mark.parametrize("kind", [*PROVERS, "mass_master"])
def test_every_kind_of_prover_finds_a_mass_meters_error(kind, metric):
    keys = PROVERS.get(kind, MASS_MASTER) | ({"prover.quantity": "volume"} if kind == "master_meter" else {})
    if metric:
        keys = METRIC | keys | ({"prover.k_factor": 180000} if kind == "master_meter" else {})
    computer = site(keys, pressure__range=[0, 7000 if metric else 500], **MASS | TUBE)
    report = prove(computer)
    assert report["results"]["accepted"], report
    assert report["results"]["new_factor"] == pytest.approx(TRUE_FACTOR, abs=1.1e-4)
    assert "Prover mass, " + ("kg" if metric else "lb") in proving_printing.text(stored.recalculate(report))
    computer.command("accept_proving", 0)
    assert factor(computer) == report["results"]["new_factor"]


@pytest.mark.parametrize(("keys", "aborted"), [({}, "sensor_failed"), (MASS_MASTER, "")])
def test_a_failed_density_stops_only_a_proving_by_volume(keys, aborted):
    computer = site(keys, base_density=None, **MASS | TUBE)
    computer.board.faults["loop2"] = "fail"
    computer.computer.runs[0].totals.rho60 = 0.0
    report = prove(computer)
    assert (report["aborted"], report["results"]["accepted"]) == (aborted, not aborted)


ON_MICROPYTHON = """
from flowcomp import app
from flowcomp.device import operations
from flowcomp.records import formats
from host_tests.virtual import Board
board = Board()
running = app.boot(board, bytes.fromhex("%s"), bytes(32))
steps = (operations.start_proving, 1), (operations.accept_proving, 0), (operations.close_batch, 1)
for operation, argument in steps:
    operations.perform(running.computer, "tcp", [(operation, (argument,))])
    for _ in range(300):
        board.us += 250000
        while running.turn():
            pass
result = formats.decode(running.computer.ledger.logs[formats.TICKETS].read(1))["result"]
print(running.computer.settings.runs[0]["meter.meter_factor"], result["mass"], result["gsv"])
"""


@pytest.mark.parametrize("keys", [PROVERS["small_volume"], MASS_MASTER | {"proving.min_pulses": 20000}])
def test_micropython_proves_and_tickets_by_mass(micropython, keys):
    made = rig.settings(rig.PROVER | keys, [rig.plain_run(**MASS | TUBE)])
    proved, mass, gsv = map(float, micropython(ON_MICROPYTHON % made.encode().hex()).split()[-3:])
    assert proved == pytest.approx(TRUE_FACTOR, abs=1.1e-4)
    # 150 s of 500 bbl/h at a CTPL of 0.9937, and half of it before the factor of 1.002.
    assert gsv == pytest.approx(20.68, abs=0.05)
    assert mass / gsv == pytest.approx(850 * 0.350507, rel=5e-4)
