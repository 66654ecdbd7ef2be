"""Files made on the spot."""

import pytest

from symfold import read


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def parsed(saved):
    """The model in a file of this name and content."""
    return lambda name, content, **options: read(saved(name, content), **options)
