import benchmarks  # noqa: F401, I001  (one BLAS thread per process, set before NumPy loads)

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.live import Service
from worker.warmup import warm

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The workers' long files come first and the library's short ones last, so that none is left to run alone."""
    items.sort(key=lambda item: item.nodeid.startswith("tests/library") - item.nodeid.startswith("tests/worker"))


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service for all tests that do not harm it."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def http(service):
    return service.http
