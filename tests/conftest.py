import pytest
from hypothesis import settings

from basestock.running.warm_up import compile_kernels

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _kernels():
    """Fill the cache once, so that the processes that tests start need not compile."""
    compile_kernels()
