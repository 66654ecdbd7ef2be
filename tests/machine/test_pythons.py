"""Pythons that lack a module, and programs with threads."""

import io
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support.processes import python
from symfold import FormatError, read, write
from symfold.examples import paper_graph


def test_a_python_without_lzma_and_bz2_refuses_only_those_files(tmp_path):
    names = ["m.json", "m.json.gz", "m.json.xz", "m.json.bz2"]
    for name in names:
        write(paper_graph(), tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    script = """
import sys
for name in ("lzma", "bz2"):
    sys.modules.pop(name, None)
    sys.modules["_" + name] = None
import symfold
model = symfold.read("m.json")
assert symfold.query(model).exact
for name in sys.argv[1:]:
    for call in (symfold.read, lambda name: symfold.write(model, name)):
        try:
            call(name)
        except symfold.FormatError as error:
            print(error)
"""
    done = python(script, *names, cwd=tmp_path)
    assert (done.stderr, done.stdout.splitlines()) == (
        "",
        ["m.json.xz: xz needs the module lzma, and this Python was built without it"] * 2
        + ["m.json.bz2: bzip2 needs the module bz2, and this Python was built without it"] * 2,
    )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_module_that_another_package_lacks_is_one_line(tmp_path):
    write(paper_graph(), tmp_path / "m.json")
    script = "import sys, symfold.cli; sys.modules['networkx.utils'] = None; symfold.cli.main()"
    done = python(script, "report", "m.json", "-o", "m.html", cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: a module that this needs cannot be loaded") and "networkx.utils" in line


def npy(header):
    return b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header.encode() + np.arange(6.0).tobytes()


def test_reading_in_threads_leaves_the_warning_filters_alone(tmp_path):
    old = tmp_path / "python2.npy"
    old.write_bytes(npy("{'descr': '<f8', 'fortran_order': False, 'shape': (2L, 3L), }"))

    def filters_while_reading(_):
        seen = set()
        sys.setprofile(lambda *_: seen.add(len(warnings.filters)))
        try:
            read(old)
        finally:
            sys.setprofile(None)
        return seen

    read(old)  # imports may add filters
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(4) as threads:
        before = len(warnings.filters)
        assert set().union(*threads.map(filters_while_reading, range(8))) == {before}


@pytest.mark.parametrize(
    "header",
    [
        "{'descr': '<f8', 'fortran_order': True, 'shape': (2, 3), }     \n",
        '{"shape":(3,2,),"descr":"<d","fortran_order":False}',
        "{u'descr': u'float64', u'fortran_order': False, u'shape': (6L,)}",
        "{ 'descr' : '>u4' ,\n 'fortran_order' : False , 'shape' : ( 2 , 2 , 3 ) }",
    ],
)
def test_npy_headers_mean_what_they_do_to_numpy(tmp_path, header):
    (path := tmp_path / "t.npy").write_bytes(npy(header))
    with warnings.catch_warnings(action="ignore"):
        expected = np.load(path)
    assert np.array_equal(read(path).factors[0].table, expected)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_each_npy_version_and_each_cut_of_it(tmp_path, version):
    np.lib.format.write_array(stream := io.BytesIO(), np.eye(2), version)
    (path := tmp_path / "t.npy").write_bytes(whole := stream.getvalue())
    assert read(path).factors[0].table.tolist() == [[1, 0], [0, 1]]
    for length in range(6, len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(FormatError, match=r"header is damaged|needs 32 bytes"):
            read(path)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("{'descr': '<f8', 'shape': (6,)}", "damaged"),
        ("{'descr': '<f8', 'shape': (6,), 'shape': (2, 3)}", "damaged"),
        ("{'descr': '<f8', 'fortran_order': 0, 'shape': (6,)}", "damaged"),
        ("{'descr': '<f8', 'fortran_order': False, 'shape': (2 3)}", "damaged"),
        ("{'descr': '<f8', 'fortran_order': False, 'shape': (-2, -3)}", "states"),
        ("{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (6,)}", "real numbers"),
        ("{'descr': '|a8', 'fortran_order': False, 'shape': (6,)}", "real numbers"),
        ("{'descr': '<f7', 'fortran_order': False, 'shape': (6,)}", "real numbers"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_npy_headers(tmp_path, header, cause):
    (tmp_path / "t.npy").write_bytes(npy(header))
    with pytest.raises(FormatError, match=cause):
        read(tmp_path / "t.npy")
