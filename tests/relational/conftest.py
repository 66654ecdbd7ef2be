"""Models and databases made on the spot."""

import pytest

from symfold import read, read_evidence


@pytest.fixture
def parsed(tmp_path):
    """The model in a .mln file with this text."""

    def parse(text, **options):
        (tmp_path / "model.mln").write_text(text, "utf-8")
        return read(tmp_path / "model.mln", **options)

    return parse


@pytest.fixture
def facts(tmp_path):
    """The evidence in a .db file with these lines."""

    def parse(model, lines, **options):
        (tmp_path / "facts.db").write_text("\n".join(lines), "utf-8")
        return read_evidence(tmp_path / "facts.db", model, **options)

    return parse
