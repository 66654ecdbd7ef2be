"""Round trips in every writable format, names, refusals, and atomic writes."""

import csv
import errno
import gzip
import os
import warnings

import numpy as np
import pytest

from formats.known import GARDEN, GRASS, RAIN, SOIL, bare, conditional, lenient, random_network, strict
from support.random_models import unstructured
from symfold import (
    CountingFactor,
    Factor,
    FactorGraph,
    FormatError,
    LimitError,
    SymfoldWarning,
    Variable,
    noisy_or,
    read,
    write,
)
from symfold.formats.io import atomic
from symfold.formats.registry import FORMATS, WRITABLE

GROUND = [name for name in WRITABLE if not FORMATS[name].relational]
every_format = pytest.mark.parametrize("format", GROUND)
SHEETS = ("csv", "tsv")
NAMES = [
    *("", " a", "a b", "a\tb", "a\nb", "a\rb", "a\0b", "\x1a", "é", "e\u0301", "雨", "\U0001f327", "\ud800"),
    *('"', 'a"b', "'", "'=1", "a\\", "a,b", "a;1", "a|b", "a)", "}", "//", "/*", "#", "%", "<b>&amp;", "]]>"),
    *("=1+1", "+1", "-1", "@a", "1", "0.5", "1,5", "nan", "table", "property", "potential", "x\n1;2\n3;4\ny"),
]


def again(model, tmp_path, format, packing=""):
    path = tmp_path / f"m{FORMATS[format].suffixes[0]}{packing}"
    write(model, path)
    return read(path)


def fitted(model, format):
    return FactorGraph(model.factors[-1:]) if format in SHEETS else model


@lenient
@every_format
def test_every_float_comes_back(tmp_path, format):
    rng = np.random.default_rng(1)
    for trial in range(24):
        model = fitted(random_network(rng, extreme=True), format)
        copy = again(model, tmp_path, format, ["", ".gz", ".xz", ".bz2"][trial] if trial < 4 else "")
        assert bare(copy) == bare(model)
        assert copy.variables == model.variables or format in ("uai", "libdai")
        assert copy == model or format not in ("json", "bif", "xmlbif")


@lenient
@pytest.mark.parametrize("format", ["uai", "libdai"])
def test_markov_models_come_back(tmp_path, format):
    rng = np.random.default_rng(2)
    for _ in range(30):
        model = unstructured(rng, "zeros")
        (sizes, factors), copy = bare(model), bare(again(model, tmp_path, format))
        unused = sorted(set(range(len(sizes))).difference(*(scope for scope, _ in factors)))
        ones = [([variable], [1] * sizes[variable]) for variable in unused if format == "libdai"]
        assert copy == (sizes, factors + ones)


@lenient
@every_format
def test_a_mapped_table_of_several_blocks(tmp_path, format):
    table = np.asfortranarray(np.random.default_rng(3).integers(3, size=(41, 1, 40, 41)).astype(np.float32))
    np.save(tmp_path / "t.npy", table)
    (factor,) = read(tmp_path / "t.npy").factors
    roots = [conditional([each], np.ones(len(each.states))) for each in factor.variables[:-1]]
    model = fitted(FactorGraph([*roots, conditional(factor.variables, factor.table)]), format)
    assert np.array_equal(again(model, tmp_path, format).factors[-1].table, table)


@lenient
@pytest.mark.parametrize("format", [name for name in GROUND if name not in ("uai", "libdai")])
def test_a_name_comes_back_or_is_refused(tmp_path, format):
    refused = set()
    for name in NAMES:
        odd = Variable(name, ["plain", name])
        model = FactorGraph([*GARDEN.factors[:1], conditional([RAIN, odd], [[1, 2], [3, 4]])])
        try:
            write(fitted(model, format), tmp_path / "m", format)
        except FormatError:
            refused.add(name)
        else:
            assert read(tmp_path / "m", format).variables == model.variables
    cannot = {"json": [], "bif": ['"', 'a"b', "a\nb", "a\rb", "x\n1;2\n3;4\ny"], "xmlbif": ["", " a", "\x1a"]}
    everywhere = [] if format == "json" else ["a\0b", "\ud800"]
    assert refused == {*cannot.get(format, ["", " a", "a\rb"]), *everywhere}


@pytest.mark.parametrize("format", SHEETS)
def test_no_cell_is_a_formula(tmp_path, format):
    write(Factor([Variable("=A1", ["+1", "-1", "@a", "=a,b"])], [1, 2, 3, 4]), tmp_path / "m", format)
    rows = csv.reader((tmp_path / "m").read_text().splitlines(), delimiter="," if format == "csv" else "\t")
    assert [row[0] for row in rows] == ["'=A1", "'+1", "'-1", "'@a", "'=a,b"]


@every_format
def test_a_warning_comes_exactly_when_something_is_lost(tmp_path, format):
    with warnings.catch_warnings(record=True, action="always") as caught:
        copy = again(fitted(GARDEN, format), tmp_path, format)
    assert bool(caught) == (copy != fitted(GARDEN, format))
    with warnings.catch_warnings(action="error"):
        assert again(copy, tmp_path, format) == copy


@pytest.mark.parametrize("format", ["bif", "xmlbif"])
def test_a_child_is_moved_to_the_end(tmp_path, format):
    model = FactorGraph([GARDEN.factors[0], Factor([SOIL, RAIN], [[1, 2], [3, 4], [5, 6]], child=SOIL)])
    with pytest.warns(SymfoldWarning, match="argument order"):
        assert again(model, tmp_path, format).factors[1] == conditional([RAIN, SOIL], [[1, 3, 5], [2, 4, 6]])


@lenient
def test_counting_factors_are_unfolded_or_refused(tmp_path):
    copy = again(CountingFactor([[RAIN, GRASS]], [1, 2, 3]), tmp_path, "uai")
    assert copy.factors[0].table.tolist() == [[1, 2], [2, 3]]
    with pytest.raises(LimitError, match="--decompose"):
        write(noisy_or(RAIN, [Variable(f"C{i}", 2) for i in range(60)], weight=0.5), tmp_path / "wide.uai")


@strict
@pytest.mark.parametrize(
    ("name", "model", "cause"),
    [
        ("m.bif", Factor([RAIN], [1, 2]), "not marked with a child"),
        ("m.xml", GARDEN.factors[2], "'Rain' is the child of 0 factors"),
        ("m.bif", FactorGraph(conditional(s, np.eye(2)) for s in ([RAIN, GRASS], [GRASS, RAIN])), "cycle"),
        ("m.csv", GARDEN, "3 factors, only one"),
        ("m.csv", Factor([Variable("A", ["\xe9", "e\u0301"])], [1, 2]), "two Unicode spellings"),
        ("m.uai", Factor([RAIN], [1, 2**53 + 1]), "could round"),
        ("m.net", GARDEN, "read but not written"),
        ("m.doc", GARDEN, "gives no format"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, saved, name, model, cause):
    with pytest.raises(FormatError, match=f"{name}: .*{cause}"):
        write(model, saved(name, "old"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@lenient
@every_format
def test_a_full_disk_leaves_the_old_file(tmp_path, saved, monkeypatch, format):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(FormatError, match="m: cannot be written: no space left"):
        write(fitted(GARDEN, format), saved("m", "old"), format)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_interrupt_leaves_the_old_file(tmp_path, saved):
    def pieces():
        yield "new" * 1_000_000
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        atomic.write_text(saved("m", "old"), pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and modes")
def test_links_and_permissions_are_kept(tmp_path, saved):
    (old := saved("old", "old")).chmod(0o640)
    (link := tmp_path / "link.bif.gz").symlink_to(old)
    write(GARDEN, link)
    assert link.is_symlink() and old.stat().st_mode & 0o777 == 0o640
    assert gzip.decompress(old.read_bytes()).startswith(b"network")


def test_a_missing_folder(tmp_path):
    with pytest.raises(FormatError, match="its folder does not exist"):
        write(GARDEN, tmp_path / "absent" / "m.bif")
