from functools import partial

import pytest
from hypothesis import settings

from basestock.running.warm_up import compile_kernels

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _kernels(worker_id):
    """Fill the cache once, so that the processes that tests start need not compile."""
    # Two test workers each compile one form, and find the other in the cache.
    forms = [compile_kernels, partial(compile_kernels, for_ledger=True)]
    for compile_form in forms[::-1] if worker_id == "gw1" else forms:
        compile_form()
