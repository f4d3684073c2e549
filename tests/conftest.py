import pytest
from hypothesis import HealthCheck, settings

# A test whose id starts with one of these gets the marker `quick`, and so runs in `make check`.
QUICK = (
    "tests/expressions/",
    "tests/requests/",
    "tests/sources/test_philox.py",
    "tests/test_catalog.py::test_golden_digest",
    "tests/test_catalog.py::test_example_",
    "tests/test_catalog.py::test_every_",
)

# Seeded, and with no deadline, because the first example may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(QUICK):
            item.add_marker("quick")
