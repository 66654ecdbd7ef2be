"""Each dialect's sample, against the model written out, however the file is saved."""

import bz2
import gc
import gzip
import itertools
import lzma
import math

import numpy as np
import pytest

from formats.known import FOLDER, GARDEN, GRASS_TABLE, SAMPLES, TEXT_SAMPLES, bare, each, sample, strict
from symfold import FormatError, SymfoldWarning, detect, read
from symfold.formats.registry import FORMATS, format_by_suffix

pytestmark = strict


def test_every_format_has_a_sample():
    assert {format_by_suffix(path) for path in SAMPLES} == set(FORMATS)


@pytest.mark.parametrize(
    "name",
    [
        "named.erg",
        "rows.bif",
        "quoted.bif",
        "default.bif",
        "version2.xml",
        "version3.xml",
        "plain.net",
        "class.net",
        "cpt.xdsl",
        "garden.dne",
    ],
)
def test_named_networks(name):
    assert read(FOLDER / name) == GARDEN


@pytest.mark.parametrize("name", ["bayes.uai", "bare.erg"])
def test_numbered_networks(name):
    model = read(FOLDER / name)
    assert bare(model) == bare(GARDEN)
    assert [factor.child.name for factor in model.factors] == ["0", "1", "2"]


@pytest.mark.parametrize("name", ["grass.csv", "grass.tsv", "grass.npy", "grass.xlsx"])
def test_single_tables(name):
    assert bare(read(FOLDER / name)) == ([2, 3, 2], [([0, 1, 2], GRASS_TABLE)])


def test_uai_quirks():
    first, second = [[1, 2], [3, 4], [5, 6]], [[0.001, 0.5], [5, 0], [0, 7]]
    factors = [([2, 0], first), ([], 0), ([1], [250]), ([2, 0], second), ([], 4)]
    assert bare(read(FOLDER / "quirks.uai")) == ([2, 1, 3, 5], factors)


def test_uai_tables_in_pgmpys_order_give_a_warning(parsed):
    with pytest.warns(SymfoldWarning, match="as pgmpy writes them"):
        model = parsed("m.uai", "BAYES 2 2 2 2 1 0 2 0 1  2 .5 .5  4 .1 .3 .9 .7")
    assert model.factors[1].table.tolist() == [[0.1, 0.3], [0.9, 0.7]]


def test_libdai():
    model = read(FOLDER / "sparse.fg")
    assert [variable.name for variable in model.variables] == ["2", "7", "40"]
    assert bare(model) == ([2, 3, 2], [([1, 0], [[1.5, 0.4], [2, 0], [0, 6]]), ([2], [0, 0])])


def test_genie_deterministic_node():
    deep = read(FOLDER / "kinds.xdsl").factors[2].table
    assert deep.tolist() == [[[0, 1], [1, 0], [1, 0]], [[0, 1], [0, 1], [1, 0]]]


def test_genie_noisy_max_is_the_strongest_of_independent_effects():
    mud = read(FOLDER / "kinds.xdsl").factors[3]
    rain = {"yes": [0.5, 0.3, 0.2], "no": [0, 0, 1]}
    soil = {"clay": [0.4, 0.1, 0.5], "sand": [0.1, 0.3, 0.6], "loam": [0, 0, 1]}
    for wet, kind, state in itertools.product(rain, soil, range(3)):
        causes = rain[wet], soil[kind], [0.01, 0.04, 0.95]
        outcomes = [effects for effects in np.ndindex(3, 3, 3) if min(effects) == state]
        expected = sum(math.prod(map(list.__getitem__, causes, effects)) for effects in outcomes)
        assert mud.potential([wet, kind, state]) == pytest.approx(expected, abs=1e-15)


def test_equal_noisy_max_parents_commute_to_the_last_bit(parsed):
    states = '<state id="a"/><state id="b"/>'
    nodes = "".join(f'<cpt id="{n}">{states}<probabilities>.5 .5</probabilities></cpt>' for n in "PQRS")
    nodes += f"""<noisymax id="C">{states}<parents>P Q<!-- and -->R S</parents>
        <strengths>{"0 1 " * 4}</strengths>
        <parameters>.3 .7 0 1  .9 .1 0 1  .87 .13 0 1  .3 .7 0 1  .03 .97</parameters></noisymax>"""
    model = parsed("m.xdsl", f"<smile><nodes>{nodes}</nodes></smile>")
    assert detect(model.factors[4]).classes == ((0, 3),)


def test_bif_labels(parsed):
    labels = ("<5", "12+", ">=7.5", "Asy/Patch", "[0_5]", "3", "0", "table")
    rows = "".join(f"({label}) {row / 8} {1 - row / 8};" for row, label in reversed(list(enumerate(labels))))
    model = parsed(
        "m.bif",
        f"""variable A {{ type discrete [8] {{ {", ".join(labels)} }}; }}
        variable B {{ type discrete [2] {{x, y}}; }}
        probability (A) {{ table {"0.125 " * 8}; }} probability (B | A) {{ {rows} }}""",
    )
    assert model.variables[0].states == labels
    assert model.factors[1].table[:, 0].tolist() == [row / 8 for row in range(8)]


def test_bif_rows_override_a_table(parsed):
    text = sample("quoted.bif").replace("0.75 ;", '0.75 ; ("no" "sand") .7 .3;')
    assert parsed("m.bif", text).factors[2].table[1].tolist() == [[0.7, 0.3], [0.15, 0.85], [0.25, 0.75]]


@pytest.mark.parametrize(
    ("attributes", "labels"),
    [
        ('states = ("only");', ("only",)),
        ('states = ("" "");', ("0", "1")),
        ('states = ("1" "");', ("1", "#1")),
        (r'states = ("a \"b\"" "50% \\");', ('a "b"', "50% \\")),
        ('states = ("" ""); state_values = (5 7);', ("5", "7")),
        ('states = ("" ""); state_values = (0 1 inf);', ("0 - 1", "1 - inf")),
    ],
)
def test_hugin_labels(parsed, attributes, labels):
    model = parsed(
        "m.net", f"node A {{ {attributes} }} potential (A) {{ data = (1{' 0' * len(labels[1:])}); }}"
    )
    assert model.variables[0].states == labels


@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "f2", ">f8", "g"])
@pytest.mark.parametrize("order", "CF")
def test_npy_is_mapped_in_any_type_and_order(tmp_path, parsed, dtype, order):
    table = np.arange(24).reshape(2, 3, 4).astype(dtype, order=order)
    np.save(tmp_path / "t.npy", table)
    mapped = read(tmp_path / "t.npy").factors[0].table
    assert np.array_equal(mapped, table)
    assert mapped.dtype == table.dtype and not mapped.flags.owndata and not mapped.flags.writeable
    assert np.array_equal(
        parsed("t.npy.gz", gzip.compress((tmp_path / "t.npy").read_bytes())).factors[0].table, table
    )


@each(SAMPLES)
def test_the_format_by_suffix_content_or_option_plain_or_compressed(path, parsed):
    data, model = path.read_bytes(), read(path)
    assert parsed(path.name.upper(), data) == model
    assert format_by_suffix(path) == "lg" or parsed("no-suffix", data) == model  # LG looks like UAI
    assert parsed("wrong.uai", data, format=format_by_suffix(path)) == model
    for suffix, codec in {".gz": gzip, ".XZ": lzma, ".bz2": bz2}.items():
        assert parsed(path.name + suffix, codec.compress(data[:50]) + codec.compress(data[50:])) == model


@each(TEXT_SAMPLES)
def test_encodings_and_line_ends(path, parsed):
    text, model = path.read_text("utf-8"), read(path)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        for newline in ("\n", "\r\n", "\r"):
            assert parsed(path.name, text.rstrip().replace("\n", newline).encode(encoding)) == model


@pytest.mark.parametrize("name", ["rows.bif", "plain.net", "named.erg", "grass.csv", "version3.xml"])
def test_an_assumed_code_page_gives_a_warning(name, parsed):
    with pytest.warns(SymfoldWarning, match="Windows-1252"):
        model = parsed(name, sample(name).replace("loam", "lö€m").encode("cp1252"))
    assert model.variables[1].states == ("sand", "lö€m", "clay")


@pytest.mark.parametrize(("encoding", "label"), [("ISO-8859-1", "löm"), ("windows-1251", "ил")])
def test_xml_declares_its_encoding(parsed, encoding, label):
    text = sample("cpt.xdsl").replace("loam", label).replace("ISO-8859-1", encoding)
    for data in (text.encode(encoding), text.encode()):
        assert parsed("m.xdsl", data).variables[1].states[1] == label


@pytest.mark.parametrize(
    ("name", "text", "caveat"),
    [
        ("m.uai", "MARKOV 1 2 1 1 0\n2 1e-400 1", "line 2: .*too small for float64"),
        ("m.csv", "A,p\na,1\nb,1e-400", "line 3: .*too small for float64"),
        ("m.json", sample("version1.json").replace("0.1", "1e-400"), "too small for float64"),
        ("m.erg", "2 1 1  1 1 1 0  1 1 1 1", "cycle"),
        ("m.bif", "network cut { }", "no variables"),
    ],
)
def test_caveats(parsed, name, text, caveat):
    with pytest.warns(SymfoldWarning, match=caveat):
        parsed(name, text)


def test_reading_leaves_the_garbage_collector_running(parsed):
    with pytest.raises(FormatError):
        parsed("m.uai", "MARKOV")
    assert gc.isenabled()
