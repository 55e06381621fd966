import math
from pathlib import Path

import pytest

from flowcomp.mpms import tables
from flowcomp.mpms.errors import OutOfRange


def printed_cells():
    for line in Path(__file__).with_name("printed_tables.txt").read_text().splitlines():
        first, *rest = line.split()
        if line[0].isdigit():
            name, xs = first, rest
        elif line[0] == " ":
            yield from ((name, x, first, cell) for x, cell in zip(xs, rest, strict=True) if cell != "?")


CELLS = list(printed_cells())
LOOK_UP = f"""
from flowcomp.mpms import tables
for cell in {[" ".join(cell[:3]) for cell in CELLS]!r}:
    name, x, t = cell.split()
    print(tables.lookup(name, float(x), float(t)))
"""


@pytest.mark.parametrize("name", tables.NAMES)
def test_each_table_matches_its_printed_sample(name):
    cells = [cell[1:] for cell in CELLS if cell[0] == name]
    assert len(cells) >= 8
    assert [tables.lookup(name, float(x), float(t)) for x, t, _ in cells] == [cell for *_, cell in cells]


def test_the_tables_are_those_that_the_standards_print():
    assert set(tables.NAMES) == {cell[0] for cell in CELLS} and len(tables.NAMES) == 36


def test_the_samples_match_on_micropython(micropython):
    assert micropython(LOOK_UP).split() == [cell[3] for cell in CELLS]


@pytest.mark.target
def test_the_samples_match_on_the_cortex_m7():
    from flowcomp_tools.simulation import emulator

    assert emulator.run_script(LOOK_UP).split() == [cell[3] for cell in CELLS]


def test_inputs_are_rounded_first_with_ties_to_even():
    assert tables.lookup("6a", 95.05, 120.05) == "0.94671"  # the printed cell at 95.0 and 120.0
    assert tables.lookup("54B", 925.04, 40.075) == "0.98122"  # 925.0 and 40.10


@pytest.mark.parametrize(("name", "x", "t"), [("54C", 414e-6, -50), ("60C", 1674e-6, 150), ("6A", 100, 302)])
def test_the_corners_of_a_table_are_inside_it(name, x, t):
    assert 0.7 < float(tables.lookup(name, x, t)) < 1.1


@pytest.mark.parametrize(
    ("name", "x", "t"),
    [("6D", 45.1, 60), ("54A", 850, 150.05), ("5A", -131.5, 60), ("24E", 0.35, 195), ("6C", math.nan, 60)],
)
def test_a_blank_cell_is_refused(name, x, t):
    with pytest.raises(OutOfRange):
        tables.lookup(name, x, t)


@pytest.mark.parametrize("name", ["5C", "6E", "53C", "54", ""])
def test_a_table_that_no_standard_defines_is_refused(name):
    with pytest.raises(ValueError, match="there is no table"):
        tables.lookup(name, 850, 20)
