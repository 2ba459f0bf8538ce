import pytest

from tests.edge.filtering.helpers import require_kernel


@pytest.fixture(params=["avx2", "portable", "numpy"])
def kernel(request):
    return require_kernel(request.param)


@pytest.fixture(params=["avx2", "portable"])
def c_kernel(request):
    return require_kernel(request.param)
