import pytest

from ql_dbarrier._books.files import delimited


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    """A few rows a block, so that a short book is streamed as a long one is."""
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 100)
