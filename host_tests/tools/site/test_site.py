import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp_tools import site
from flowcomp_tools.errors import BadInput
from flowcomp_tools.proving import recorded
from flowcomp_tools.site import boards, site_text
from host_tests import rig


@pytest.fixture
def edited(tmp_path):
    def edit(old, new):
        text = rig.LACT.read_text("utf-8")
        assert old in text
        (tmp_path / "site.toml").write_text(text.replace(old, new, 1), "utf-8")
        return tmp_path / "site.toml"

    return edit


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k_factor", "k_facter", "run1.meter.k_facter: unknown key; did you mean k_factor?"),
        ("[modbus]\n", "", "site.address: unknown key; did you mean address under [modbus] or"),
        ("r0 = 100.0", "k_factor = 1.0", "did you mean k_factor under [run.meter]?"),
        ("cycle_ms", "zzzzzz", "site.zzzzzz: unknown key; remove it, or see `flowcomp registers --settings`"),
        (
            "8400.0",
            '"8400"',
            'run1.meter.k_factor: "8400" will not do; give a number from 0.001 to 1000000000, without',
        ),
        ("8400.0", "nan", "run1.meter.k_factor: nan will not do"),
        ("8400.0", "true", "run1.meter.k_factor: true will not do"),
        ("8400.0", "2026-03-02", "run1.meter.k_factor: 2026-03-02 will not do"),
        ("8400.0", "[{ a = 1 }]", "run1.meter.k_factor: [{ a = 1 }] will not do"),
        ("= 250", "= 10", "site.cycle_ms: 10 will not do; give a whole number from 50 to 5000"),
        ('"crude"', '"milk"', 'run1.product: "milk" will not do; give one of "crude", "refined"'),
        ('"M1"', '"M\\u001b[2J"', "without control characters"),
        ("k19 = 1.51725e-2", "", "run1.densimeter.k19: missing; copy it from the solartron certificate"),
        ("range = [0.0, 500.0]", "", "run1.pressure.range: missing; give [at 4 mA, at 20 mA]"),
        ('"rtd1"', '"pulse1"', 'run1.temperature.input: "pulse1" will not do; give an input such as "rtd1"'),
        (
            '"rtd2"',
            '"rtd4"',
            "run1.densimeter.temperature.input: pybd_sf6 has no input rtd4; use rtd1 to rtd3",
        ),
        ("= 250", "= 2000", "site.cycle_ms: the watchdog of pybd_sf6 allows at most 1000"),
        ("[modbus]", '[network]\naddress = "dhcp"\n[modbus]', "pybd_sf6 has no Ethernet; remove [network]"),
        ("[[run]]", "[run]", "begin each meter run with [[run]]"),
        ("baud", "block = [2026-03-02]\nbaud", "will not do; give [[modbus.block]] tables"),
        ("baud", "block = [5]\nbaud", "modbus.block 1: give `start` and `values`"),
    ],
)
def test_a_wrong_site_file_is_refused_with_the_key_and_the_mend(edited, old, new, message):
    with pytest.raises(BadInput, match="site.toml: .*" + re.escape(message)):
        site.load(edited(old, new), "pybd_sf6")


@pytest.mark.parametrize(
    ("old", "new"), [("8400.0", "8400"), ("= 250", "= 250.0"), ('"crude"', '"Crude "'), ('"rtd1"', '"RTD1"')]
)
def test_another_spelling_of_a_value_gives_the_same_settings(edited, old, new):
    assert site.load(edited(old, new)).public == site.load(rig.LACT).public


def test_check_lists_the_wiring_and_the_boards_that_fit(cli, edited):
    path = edited('"rtd2"', '"rtd4"')
    said = cli("check", path).stdout
    assert re.search(r"rtd4 +run1.densimeter.temperature\n", said)
    assert "Fits nucleo_h743zi2" in said and "Does not fit pybd_sf6" in said
    assert "has no input rtd4" in cli("check", path, "--board", "pybd_sf6", code=2).stderr
    assert "use one of desktop" in cli("check", path, "--board", "uno", code=2).stderr


def test_check_warns_of_a_cycle_that_is_too_short_for_the_board(cli, tmp_path):
    least, path = boards.load("nucleo_h743zi2")["shortest_cycle_ms"], tmp_path / "site.toml"
    for cycle, warned in ((least - 1, True), (least, False)):
        path.write_text(rig.LACT.read_text("utf-8").replace("cycle_ms = 250", f"cycle_ms = {cycle}"), "utf-8")
        said = cli("check", path, "--board", "nucleo_h743zi2").stdout
        assert (f"Warning: site.cycle_ms is {cycle}; below {least}" in said) == warned


def test_a_proving_file_forgives_the_same_spellings(tmp_path):
    text = rig.LACT.with_name("proving.toml").read_text("utf-8")
    (tmp_path / "p.toml").write_text(text.replace("mild carbon", "Mild\u00a0Carbon"), "utf-8")
    assert recorded.calculate(tmp_path / "p.toml")["meter_factor"] == 1.0015


def test_a_proving_file_is_recognised():
    with pytest.raises(BadInput, match="this is a proving file"):
        site.load(rig.LACT.with_name("proving.toml"))


@pytest.mark.parametrize(
    ("template", "product"),
    [("lact", "crude"), ("refined", "refined"), ("ngl", "ngl"), ("coriolis", "crude")],
)
def test_each_template_fits_every_board_and_meters_without_alarms(cli, tmp_path, template, product):
    cli("init", "--template", template, cwd=tmp_path)
    assert "Does not fit" not in cli("check", tmp_path / "site.toml").stdout
    settings = site.load(tmp_path / "site.toml")
    computer = rig.Rig(settings).run(150, step=0.25)
    assert settings.runs[0]["product"] == product
    assert computer.totals()["gsv"] > 3 and computer.ledger.kept["unacknowledged"][:2] == [0, 0]

    # What a template offers in comments must load too.
    text = re.sub(r"(?m)^# (\[run|\w+ = )", r"\1", (tmp_path / "site.toml").read_text("utf-8"))
    fuller = site.from_tables(tomllib.loads(text))
    assert fuller.public != settings.public
    site.check_board(fuller, "pybd_sf6")


def test_init_never_replaces_a_file(cli, tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert "exists already" in cli("init", tmp_path / "site.toml", code=2).stderr
    assert (tmp_path / "site.toml").read_text() == "mine"


@given(
    name=st.text(st.characters(exclude_categories=["Cc", "Cs"]), max_size=8),
    k=st.floats(1e-3, 1e9),
    span=st.floats(1e-300, 1e6),
    factors=st.lists(st.floats(0.5, 1.5), min_size=2, max_size=12),
)
def test_settings_written_as_a_site_file_load_to_the_same_bytes(tmp_path_factory, name, k, span, factors):
    block = [
        {"start": 2000, "values": ["run2.gsv_rate:float32"] * 60},
        {"start": 0, "values": ["time:uint32"]},
    ]
    curve = [[i / 3, factor] for i, factor in enumerate(factors)]
    runs = [
        rig.plain_run(1, meter__k_factor=k, pressure__range=[-span, span], ticket__buyer=name),
        rig.plain_run(2, meter__meter_factor_curve=curve, units="metric", weight_in_air=True),
    ]
    settings = rig.settings(rig.PROVER | {"site.name": name, "modbus.block": block}, runs)
    path = tmp_path_factory.getbasetemp() / "round_trip.toml"
    path.write_text(site_text.dumps(settings), "utf-8")
    assert site.load(path).public == settings.public
