import pytest

from tests.bridge.c.build import build_library


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return build_library(tmp_path_factory.mktemp("c"), "-O1")
