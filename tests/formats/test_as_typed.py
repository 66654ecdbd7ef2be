"""Model files as people and other tools really write them."""

import math
import re

import numpy as np
import pytest

from formats.known import FOLDER, GARDEN, bare, sample, strict
from symfold import FormatError, InputError, SymfoldWarning, query, read

pytestmark = strict
BIF = sample("rows.bif")
NAMED = ["rows.bif", "plain.net", "garden.dne", "named.erg", "version3.xml", "grass.csv"]


@pytest.mark.parametrize(
    "text",
    [
        BIF.replace("garden {\n}", "garden {\n property a = b;") + "}",
        "This network has a variable\n"
        + BIF.replace("}\nprobability", "}\nIt's the probability (of rain):\nprobability"),
        BIF + "\n# variable X { type discrete [1] {x}; }\n-- the end --",
        re.sub(r"variable|probability|table|type discrete", lambda word: word[0].title(), BIF),
        BIF.replace(" ", "\xa0"),
        BIF.replace(", ", ",\xa0"),
        BIF.replace(";", "\uff1b").replace(", ", "\uff0c"),
    ],
    ids=["nested", "prose", "comment", "capitals", "no-break spaces", "some of them", "wide punctuation"],
)
def test_bif_dialects(parsed, text):
    assert text != BIF and parsed("m.bif", text) == GARDEN


@pytest.mark.parametrize(
    "labels",
    [
        ("very low", "quite high", "x"),
        ("(0,5]", "(5,10]", "(10,inf)"),
        ("[0, 5)", "[5, 10)", ">= 10"),
        ("[0;1[", "[1;2[", "[2;3]"),
        ("wet (a bit)", "a|b", "3 / 4"),
    ],
)
def test_bif_labels_that_are_not_quoted(parsed, labels):
    text = BIF.replace("Rain", "Rain today").replace("Grass", "The grass")
    for old, new in zip(("sand", "loam", "clay"), labels, strict=True):
        text = text.replace(old, new)
    model = parsed("m.bif", text)
    assert [each.name for each in model.variables] == ["Rain today", "Soil", "The grass"]
    assert model.variables[1].states == labels and bare(model) == bare(GARDEN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BIF.replace("variable Soil", "varaible Soil"), "line 6: expected network, .* found 'varaible'"),
        (BIF + "variable Mud", "line 26: .*the file ends"),
        (BIF + "(no, clay) 0.5, 0.5;", "line 26: expected network"),
        (BIF.replace("0.2, 0.8", "0,2 0,8"), "if '0,2' is one number, it needs a decimal point"),
        ("Just words", "line 1: expected network"),
    ],
    ids=["misspelt", "cut off", "stray row", "decimal commas", "no block"],
)
def test_damage_is_not_skipped_as_text(parsed, text, cause):
    with pytest.raises(FormatError, match=cause):
        parsed("m.bif", text)


def test_xmlbif_without_its_outer_elements(parsed):
    text = sample("version3.xml").partition("]>")[2]
    for tags in ("BIF", "NETWORK", "BIF|NETWORK"):
        assert parsed("m", re.sub(rf"</?({tags})\b[^>]*>", "", text)) == GARDEN
    with pytest.raises(FormatError, match="write &lt; for <"):
        parsed("m.xml", text.replace("loam", "<5"))


@pytest.mark.parametrize("comment", ["c a comment\nc\n", "// a comment\n", "/* a\ncomment */ "])
def test_uai_comments(parsed, comment):
    text = comment + sample("bayes.uai").replace("12\n", f"12\n{comment}")
    assert parsed("m", text) == read(FOLDER / "bayes.uai")


def test_logarithms(parsed):
    unary, pair = read(FOLDER / "logs.uai.LG").factors
    assert unary.table.tolist() == pytest.approx([1, math.e])
    assert pair.table == pytest.approx(np.exp([[-0.5, 0, 0.25], [-np.inf, 3, -2]]))
    with pytest.raises(FormatError, match="--format lg"):
        parsed("m.uai", sample("logs.uai.LG"))
    with pytest.warns(SymfoldWarning, match="not read as logarithms"):
        parsed("m.LG", "MARKOV 1 2 1 1 0 2 0 1", format="uai")


@pytest.mark.skipif(np.finfo(np.longdouble).maxexp <= 1024, reason="needs a long double that is wider")
def test_logarithms_beyond_float64(parsed):
    posterior = query(parsed("m.LG", "MARKOV 1 2 1 1 0 2 -2000 -2001"))
    assert posterior.marginals["0"][0] == pytest.approx(1 / (1 + math.exp(-1)))
    assert posterior.log10_z == pytest.approx((math.log1p(math.exp(-1)) - 2000) / math.log(10))


def test_a_hugin_expression_beside_data(parsed):
    text = sample("plain.net").replace("data = (0.2 0.8)", "model_data = (%s); data = (0.2 0.8)")
    assert parsed("m.net", text.replace("%s", "").replace("potential", "Potential")) == GARDEN
    with pytest.warns(SymfoldWarning, match="'Rain' has an expression .* not evaluated"):
        parsed("m.net", text.replace("%s", "Distribution (0.1, 0.9)"))


def test_a_libdai_table_that_lists_too_few_entries(parsed):
    with pytest.raises(FormatError, match=r"index 1 twice; .* factor 0 may list fewer than its 3 entries"):
        parsed("m.fg", "2\n\n1\n0\n3\n3\n0 1\n1 1\n\n1\n1\n2\n1\n0 1")


@pytest.mark.parametrize("name", NAMED)
def test_an_encoding_can_be_named(parsed, name):
    text = sample(name).replace("loam", "温度")
    for data in (text.encode("gbk"), text.encode("utf-8-sig")):
        encoding = "utf-8" if data.startswith(b"\xef") else "GBK"
        assert parsed(name, data, encoding=encoding).variables[1].states[1] == "温度"
    with pytest.raises(FormatError, match=r"line \d+: the file is not in ascii"):
        parsed(name, text, encoding="ascii")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "unicode_escape", 8])
def test_no_such_encoding(encoding):
    with pytest.raises(InputError, match="unknown encoding"):
        read(FOLDER / "rows.bif", encoding=encoding)


@pytest.mark.parametrize("name", NAMED)
def test_wide_digits(parsed, name):
    text = sample(name).replace("0.85", "\uff10\uff0e\uff18\uff15")
    assert parsed(name, text) == read(FOLDER / name)
    if name != "grass.csv":  # a sheet takes wide digits at once, and so keeps its names
        with pytest.warns(SymfoldWarning, match=r"is read as .* in names too"):
            parsed(name, text.replace("loam", "\uff4coam"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("m.dsc", 'belief network "n"\nnode A { type : discrete [ 2 ] = { "a", "b" }; }', "DSC format.*BIF"),
        ("m.bif", 'belief network "n"\nnode A { }', "DSC format"),
        ("m.net", '*Vertices 2\n1 "a"\n2 "b"', "Pajek graph"),
        ("m.txt", "digraph g { A -> B }", "Graphviz graph"),
        ("m.NETA", b"\x00\x01\x02 binary", r"Netica's binary format.*\.dne"),
        ("m.xml", '<?xml version="1.0"?>\n<ProbModelXML/>', "OpenMarkov"),
        ("m.xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "old Excel workbook"),
        ("m.bif", "<!DOCTYPE html><html></html>", "a web page"),
        ("m.uai", "version https://git-lfs.example/spec/v1", "git lfs pull"),
        ("m", "c comment\np cnf 2 1\n1 -2 0", "DIMACS"),
        ("m.csv", (FOLDER / "grass.xlsx").read_bytes(), "try --format xlsx"),
        ("m.xlsx", "A,p\na,1", "no .xlsx workbook; .*--format csv"),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_another_format_is_named(parsed, name, content, cause):
    with pytest.raises(FormatError, match=cause):
        parsed(name, content)
