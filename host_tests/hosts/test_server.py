import math
import struct

import pytest

from flowcomp import __version__
from flowcomp.hosts import commands, files, registers, setting_registers, standard
from flowcomp.modbus import words
from flowcomp.records import formats
from flowcomp.settings import config
from host_tests.rig import FIRMWARE, PROVER, Refusal, Rig, plain_run, settings


@pytest.fixture
def rig():
    return Rig().run(1)


def answer(rig, text):
    return rig.app.server.answer(bytes.fromhex(text), rig.session).hex()


@pytest.mark.parametrize(
    ("asked", "code"),
    [(text, 1) for text in ("07", "11", "17 0000 0001 0000 0001 02 0000", "2B 0D 00", "64")]
    + [(text, 2) for text in ("03 03E0 0010", "04 07D0 0001", "03 FFFF 0002", "03 23EF 0002", "03 2594 0001")]
    + [(text, 2) for text in ("03 36B0 0001", "01 00C8 0001", "02 0398 0001", "2B 0E 04 03", "05 0000 FF00")]
    + [(text, 2) for text in ("06 044C 0001", "14 07 06 0003 0000 0001", "14 07 05 0001 0000 0001")]
    + [(text, 3) for text in ("03 0000 0000", "04 0000 007E", "01 0000 07D1", "03 0000", "03 0000 0001 00")]
    + [(text, 3) for text in ("03 FFFF 007E", "05 0384 0001", "10 2328 0002 03 000000", "0F 0384 0009 01 00")]
    + [(text, 3) for text in ("2B 0E 05 00", "14 06 06 0001 0000 00", "14 07 06 0001 0000 007A")],
)
def test_exceptions_are_those_of_the_specifications_flow_charts(rig, asked, code):
    assert answer(rig, asked) == f"{int(asked[:2], 16) | 0x80:02x}{code:02x}"
    assert rig.read(9110, "180s").strip(b"\0")


@pytest.mark.parametrize(
    ("order", "known", "k_factor"),
    [
        ("ABCD", "429b077a", "40c0680000000000"),
        ("CDAB", "077a429b", "00000000680040c0"),
        ("BADC", "9b427a07", "c040006800000000"),
        ("DCBA", "7a079b42", "000000000068c040"),
    ],
)
def test_word_order_moves_wide_values_and_leaves_single_registers_and_text(order, known, k_factor):
    rig = Rig(settings({"modbus.word_order": order})).login()
    assert answer(rig, "03 0000 0003") == f"0306{known}0001"
    assert answer(rig, "04 06D8 0004") == answer(rig, "04 2F4E 0004") == "0408" + k_factor
    assert rig.read(100, "12s") == b"Example LACT"
    rig.write(12000 + 36, bytes.fromhex(k_factor.replace("c0", "50").replace("68", "00")))
    assert rig.computer.settings.runs[0]["sediment_and_water_percent"] == 64


def test_a_read_from_the_middle_of_a_value_gives_its_other_half_as_the_known_value_shows(rig):
    assert answer(rig, "03 0001 0002") == "0304077a0001"


def test_any_window_reads_the_same_as_the_whole(rig):
    for base in (0, 1000, 10000, 12000, 32000):
        whole = b"".join(rig.read(base + at, "200s") for at in range(0, 1000, 100))
        for at in range(0, 875, 7):
            assert rig.read(base + at, "250s") == whole[2 * at : 2 * at + 250]


def with_iv(rig, millionths, recent):
    totals = rig.computer.runs[0].totals
    totals.restore([0, millionths] + [0] * 10)
    totals.recent[1] = recent
    return rig.read(1182, "I"), rig.read(1272, "I"), rig.read(1424, "d"), rig.read(1504, "Q")


def test_a_small_amount_on_a_large_total_shows_in_the_integers_and_the_double(rig):
    assert with_iv(rig, 30_000_000 * 10**6, 833000.0) == (
        30_000_000,
        833000,
        30_000_000.833,
        30_000_000_833_000,
    )


def test_an_eight_digit_total_is_exact_and_rolls_over_at_a_thousand_million(rig):
    assert with_iv(rig, 99_999_999 * 10**6, 0.0)[:2] == (99_999_999, 0)
    assert with_iv(rig, 999_999_999_900_000, 99999.9)[:2] == (999_999_999, 999_999)
    assert with_iv(rig, 999_999_999_900_000, 100001.0) == (0, 1, 1e9 + 1e-6, 10**15 + 1)


def test_live_values_are_the_plants_in_both_widths(rig):
    assert rig.read(1110, "f", 2) == pytest.approx([75, 150], abs=0.5)
    assert rig.read(1100, "f", 20) == pytest.approx(rig.read(1680, "d", 20, function=3), rel=1e-7)
    assert rig.read(180, "32s") == FIRMWARE


def test_alarms_are_bits_and_the_board_says_why(rig):
    rig.board.command("fail loop1")
    rig.run(1)
    assert answer(rig, "01 0064 000A") == "01021000"
    assert answer(rig, "02 0061 0009") == "02028000"
    assert rig.read(1000, "I", 2) == [16, 16]
    assert rig.read(1966, "40s").rstrip(b"\0") == b"loop1: open or silent"


def test_identification_comes_as_a_stream_or_an_object_at_a_time(rig):
    basic = b"\0\x08flowcomp\1\x07virtual\2" + bytes([len(__version__)]) + __version__.encode()
    assert answer(rig, "2B 0E 01 00") == answer(rig, "2B 0E 01 63") == "2b0e0182000003" + basic.hex()
    assert answer(rig, "2B 0E 02 06") == "2b0e0282000001" + b"\6\x0cExample LACT".hex()
    assert answer(rig, "2B 0E 04 01") == "2b0e0482000001" + b"\1\x07virtual".hex()


def test_nothing_in_the_map_overlaps_and_every_block_fits_one_read():
    areas = [[(block.offset, block.end) for block in blocks] for blocks in (standard.SITE, registers.RUN)]
    areas.append([(c.offset, c.offset + c.many * words.size(c.code)) for c in commands.REGISTERS])
    for scope in (0, 1):
        shapes = [(s.offset, *setting_registers.shape(s, False)) for s in config.declared(scope)]
        areas.append([(offset, offset + many * words.size(code)) for offset, code, many in shapes])
    for spans in areas:
        assert all(a[1] <= b[0] for a, b in zip(spans, spans[1:], strict=False))
        assert all(end - start <= words.MARGIN for start, end in spans)


def test_every_setting_can_be_written_back_as_it_was_read():
    curve = [[100, 1.001], [900, 0.999]]
    rig = Rig(settings(PROVER, [plain_run(meter__meter_factor_curve=curve, name="Süd")])).login()
    before = rig.events()
    for base, float32 in ((10000, False), (30000, True)):
        for n, setting, _ in rig.computer.settings.each():
            code, many = setting_registers.shape(setting, float32)
            address = base + 2000 * n + setting.offset
            if setting.kind != "blocks":
                rig.write(address, rig.read(address, f"{2 * many * words.size(code)}s"))
    assert rig.events() == before


def test_a_float32_write_means_its_decimal_and_nan_clears_a_setting(rig):
    rig.login().write(32114, struct.pack(">f", 1.0007))
    assert rig.read(12114, "d") == 1.0007
    rig.set("temperature.override", "d", 90)
    assert (rig.run(1).read(1110, "f"), rig.alarms()) == (90, ["override"])
    rig.set("temperature.override", "d", math.nan)
    assert rig.run(1).alarms() == []


@pytest.mark.parametrize(
    ("address", "size"), [(12114, 2), (12116, 2), (12112, 4), (12110, 6), (9050, 1), (9001, 15)]
)
def test_half_of_a_value_is_refused(rig, address, size):
    with pytest.raises(Refusal, match="^2"):
        rig.login().write(address, bytes(2 * size))


@pytest.mark.parametrize(
    ("key", "code", "value"),
    [
        ("meter.k_factor", "d", math.inf),
        ("product", "H", 99),
        ("weight_in_air", "H", 2),
        ("name", "32s", b"\xff"),
    ]
    + [("name", "32s", b"a\x1b[2J"), ("base_density", "d", 20.0), ("meter.pulse_tolerance", "i", -1)],
)
def test_a_wrong_value_is_refused_by_name(rig, key, code, value):
    with pytest.raises(Refusal, match=f"^3: run1.{key}"):
        rig.login().set(key, code, value)


def test_coils_give_commands_and_several_are_one_write(rig):
    rig.login()
    assert answer(rig, "0F 038E 0003 01 05") == "0f038e0003"
    assert (len(rig.records(formats.TICKETS)), answer(rig, "01 038E 0005")) == (1, "010104")
    assert answer(rig, "0F 038E 0004 01 09") == "8f01"  # there is no prover
    assert (len(rig.records(formats.TICKETS)), rig.run(1).alarms()) == (1, ["maintenance"])
    assert answer(rig, "05 0390 0000") == "050390" + "0000"
    assert rig.run(1).alarms() == []


def test_records_are_files_and_a_damaged_one_is_never_served(rig):
    ring = rig.ledger.logs[formats.EVENTS]
    assert rig.read(9200, "I", 2) == [1, ring.newest]
    asked = f"14 0E 06 {files.record_file(0, 2):04x} 0000 0004 06 0001 0001 0002"
    assert answer(rig, asked) == "14100906" + "0100007c00000002" + "0506" + b"FCS\1".hex()
    assert answer(rig, f"14 07 06 {files.record_file(0, ring.newest + 1):04x} 0000 0001") == "9402"
    rig.board.store.data[rig.board.store.data.index(ring.read(2)) + 50] ^= 1
    assert (answer(rig, asked), rig.alarms(0)) == ("9408", ["record_damaged"])


def test_an_upload_must_come_in_order_and_within_the_size_limit(rig):
    def part(at):
        return answer(rig, f"15 F9 06 0002 {at:04x} 0079" + "00" * 242)[:4]

    assert part(0) == "9501"
    rig.login()
    assert part(121) == "9502"
    assert [part(121 * i) for i in range(26)] == ["15f9"] * 25 + ["9502"]
    with pytest.raises(Refusal, match="^3: the settings are damaged"):
        rig.command("apply_settings")
