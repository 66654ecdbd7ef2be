"""Files written by other people, against the values of a separate implementation."""

import numpy as np
import pytest

from support.real_models import EXPECTED, MODELS, each_model
from symfold import FormatError, read, read_evidence
from symfold.model.graph import flat_of

CAUSES = {
    "short": "short: 10 of 12 values",
    "rows are missing": "missing .* rows",
    "repeated": "is repeated",
    "continuous": "'[A-Z]'.* continuous",
    "decision": "'.+'.* decision",
}


@each_model("checksum")
def test_counts_and_checksum(name):
    flat, expected = flat_of(read(MODELS / name)), EXPECTED[name]
    assert (len(flat.names), len(flat.table_ids), flat.entries) == (
        expected["variables"],
        expected["factors"],
        expected["entries"],
    )
    sums = np.array([t.values.ravel() @ np.sqrt(np.arange(1, t.values.size + 1)) for t in flat.tables])
    assert sums[flat.table_ids].sum() == pytest.approx(expected["checksum"], rel=1e-11)
    assert len({(t.values.shape, t.values.tobytes()) for t in flat.tables}) == len(flat.tables)


@each_model("refuse")
def test_refusals_name_the_line_and_the_cause(name):
    (cause,) = (pattern for key, pattern in CAUSES.items() if key in EXPECTED[name]["refuse"])
    with pytest.raises(FormatError, match=rf"{name}: line \d+: .*{cause}"):
        read(MODELS / name)


@pytest.mark.filterwarnings("ignore:.*declares no observations")
@each_model("evidence_file")
def test_evidence(name):
    expected = EXPECTED[name]
    path = MODELS / expected["evidence_file"]
    evidence = read_evidence(path, read(MODELS / name))
    assert bool(evidence) == (path.read_text().split()[0] != "0")
    if evidence and "query" in expected:
        assert evidence == expected["query"]["evidence"]
