"""Sheets as people type them."""

import itertools

import numpy as np
import pytest

from formats.known import GRASS, GRASS_TABLE, RAIN, SOIL, sample, strict
from symfold import Factor, FactorGraph, FormatError

pytestmark = strict
CLEAN = sample("grass.csv")
MODEL = FactorGraph([Factor([RAIN, SOIL, GRASS], GRASS_TABLE, name="0")])
ROWS = [line.split(",") for line in CLEAN.splitlines()]
TITLES = [
    [],
    [["The garden"], []],
    [["The garden", "", "", ""], ["", "", "", ""]],
    [["Garden, by Ann; draft 2"]],
    [["Version", "2"], ["Author", "Ann"]],
    [["Garden", "by", "Ann", "draft"]],
    [["Garden", "March", "3rd", "2024"]],
]
LAYOUTS = {
    "plain": lambda cells: cells,
    "spaces": lambda cells: [f" {cell}\xa0 " for cell in cells],
    "quotes": lambda cells: [f'"{cell}"' for cell in cells],
    "margins": lambda cells: ["", *cells, "", ""],
    "spacer": lambda cells: [*cells[:-1], "", cells[-1]],
}


@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";.", ";,", "\t.", "\t,", "|."])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_model_as_a_clean_file(parsed, delimiter, mark, layout):
    rows = [LAYOUTS[layout]([cell.replace(".", mark) for cell in row]) for row in ROWS]
    for title in TITLES:
        lines = [*title, *rows[:4], [], [" ", ""], *rows[4:], []]
        assert parsed("t.csv", "\n".join(map(delimiter.join, lines))) == MODEL, title


def test_rows_in_any_order(parsed):
    rng = np.random.default_rng(0)
    for _ in range(20):
        rows = [ROWS[0], *rng.permutation(ROWS[1:])]
        (factor,) = parsed("t.csv", "\n".join(map(",".join, rows))).factors
        assert all(factor.potential(row[:-1]) == float(row[-1]) for row in ROWS[1:])


def test_shuffled_rows_give_like_columns_one_order(parsed):
    rows = [f"{a},{b},{c},1" for a, b, c in itertools.product(["on", "off"], ["on", "off"], [5, 10, 20])]
    for seed in range(10):
        a, b, c = parsed(
            "t.csv", "\n".join(["A,B,C,p", *np.random.default_rng(seed).permutation(rows)])
        ).variables
        assert a.states == b.states and c.states == ("5", "10", "20")


@pytest.mark.parametrize(
    ("text", "states", "table"),
    [
        ("A,p\n1,3\n0,4", ("0", "1"), [4, 3]),
        ('A,p\na,"0,5"\nb,"1,25"', ("a", "b"), [0.5, 1.25]),
        ("sep=;\nA;p\na;12,5 %\nb;1E-3", ("a", "b"), [0.125, 0.001]),
        ("A;P(a, b)\n0,5;1,125\n1,5;2", ("0,5", "1,5"), [1.125, 2]),
        ("A,p\nNA,1\nTRUE,2\n007,3\n'=1,4", ("NA", "TRUE", "007", "=1"), [1, 2, 3, 4]),
        ("A,B,p\n\xe9,x,1\ne\u0301,y,2", ("\xe9",), [[1, 2]]),
    ],
)
def test_cells(parsed, text, states, table):
    (factor,) = parsed("t.csv", text).factors
    assert (factor.variables[0].states, factor.table.tolist()) == (states, table)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("no,loam,wet,0.15\n", ""), "the assignment Rain=no, Soil=loam, Grass=wet is missing"),
        (
            CLEAN.replace("no,loam,wet", "no,Loam,wet"),
            "the assignment .* 'Loam' occurs in Soil only on line 10",
        ),
        (
            CLEAN + "yes,sand,dry,0.4",
            "line 14: the assignment Rain=yes, Soil=sand, Grass=dry is repeated from line 3",
        ),
        (CLEAN.replace("0.6", "n/a"), "line 2: the potential is not a number: 'n/a'"),
        (CLEAN.replace("0.7\n", "-1\n"), "line 4: the potential is negative"),
        (CLEAN.replace("0.7\n", "1 000\n"), "line 4: the potential is not a number"),
        (CLEAN.replace("0.7\n", "\n"), "line 4: the row has nothing in the column 'potential'"),
        (CLEAN.replace(".", ","), "line 2: .*a decimal comma needs quotes or semicolons"),
        (CLEAN.partition("\n")[2], "line 1: expected a header"),
        ("Rain,p\nyes,0.2\nno,0.8\n\n" + CLEAN, "line 2: the sheet is ambiguous"),
        (CLEAN + "\nRain,p\nyes,0.2\nno,0.8", "line 15: the row has nothing"),
        ("no,sand,wet,1\n" + CLEAN.partition("no,")[0], "line 1: the sheet is ambiguous"),
        ("A,A,p\na,a,1", "line 1: the variable 'A' is declared twice"),
        ("A,p", "line 1: there are no rows"),
        ("A;p\na;1.234\nb;2", "line 2: the potential '1.234' is ambiguous"),
        ('A,p\na,2\nb,"1,234"', "line 3: the potential '1,234' is ambiguous"),
        ("A;p\na;0,5\nb;0.5", "line 3: the potentials are ambiguous"),
        (b"PK\x03\x04\0\0", "line 1: .*save the workbook as CSV"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_refusals(parsed, text, cause):
    with pytest.raises(FormatError, match=f"t.csv: {cause}"):
        parsed("t.csv", text)
