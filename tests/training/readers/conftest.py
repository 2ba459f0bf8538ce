import pytest

from tests.support.tables import table_text
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.request import ReadingOptions


@pytest.fixture
def read(tmp_path):
    """Read bytes, text, or a dict of columns, from a file whose name says nothing."""

    def read_content(content, **options):
        content = table_text(content) if isinstance(content, dict) else content
        (tmp_path / "any.name").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(tmp_path / "any.name", ReadingOptions(**options))

    return read_content
