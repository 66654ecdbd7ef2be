"""The study in benchmarks/, at a small size."""

import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.filterwarnings("ignore:.*unsound")


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setattr("study.measuring._ENOUGH_SECONDS", 1e-9)
    monkeypatch.setattr("study.measuring._ROUNDS", 2)
    return import_module("paper_study")


def test_it_fills_every_table_of_its_page_without_the_papers_times(study, tmp_path):
    runs = study.measure_all(largest=6, limit=60)
    assert {run.method for run in runs.all if run.outcome != "right"} == {"decor"}
    page = Path(shutil.copy(ROOT / "docs" / "paper-study.md", tmp_path))
    tables = study.all_tables(runs, study.read_paper_times(tmp_path / "absent.tsv"), 6, 60)
    study.fill_in(page, tables)
    found = re.findall(r"<!-- (\S+) -->\n\n(.*?)\n\n<!-- /", page.read_text(encoding="utf-8"), re.DOTALL)
    assert dict(found) == tables


def test_a_wrong_answer_ends_it_and_a_slow_one_is_recorded(study):
    instance = next(each for each in study.instances(6) if (each.n, each.scenario) == (6, "k=2"))
    factor, truth = instance.build()
    measure = import_module("study.measuring").measure
    with pytest.raises(SystemExit, match="a-decor is wrong"):
        measure(instance, factor, (), "a-decor", 60)
    assert measure(instance, factor, truth, "a-decor", 0).outcome == "timeout"
