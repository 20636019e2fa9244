import pytest

from seasonsim import read_history


@pytest.fixture
def save(tmp_path):
    """Save bytes, or text in which " ~ " ends a line, and return the path."""

    def saver(content, name="sales.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = (content.replace(" ~ ", "\n") + "\n").encode(encoding)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return saver


@pytest.fixture
def read(save):
    return lambda text, **options: read_history(save(text), **options)
