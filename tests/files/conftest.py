import pytest

from files.file_cases import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
