"""The threads that nobody waits for neither harm the others nor end unseen."""

import contextlib
import subprocess
import sys
import threading
from unittest.mock import DEFAULT, Mock

import pytest

from service.processes import scheduler
from service.webhooks import sending
from tests.support.apps import on_sqlite
from tests.support.servers import PATIENCE, clean_environment, wait_until

FIRST_USE_OF_THE_BROKER = """
import sys
from service.jobs.broker import Broker
from service.settings import Settings

broker = Broker(Settings())
before = set(sys.modules)
assert broker.is_reachable()
print(*(name for name in set(sys.modules) - before if name.startswith("sqlalchemy.orm")))
"""


def test_the_brokers_thread_does_not_import_the_orm_under_other_threads_queries(tmp_path):
    late_imports = subprocess.check_output(
        [sys.executable, "-c", FIRST_USE_OF_THE_BROKER],
        env=clean_environment(data_dir=tmp_path),
        text=True,
        timeout=PATIENCE,
    )
    assert late_imports.split() == []


@contextlib.contextmanager
def running_scheduler(settings, database):
    quick, stopping = settings.model_copy(update={"lease_seconds": 2}), threading.Event()
    thread = threading.Thread(target=scheduler.run_scheduler, args=(quick, database, stopping))
    thread.start()
    try:
        yield stopping
    finally:
        stopping.set()
        thread.join()


@on_sqlite
@pytest.mark.parametrize(("module", "name"), [(scheduler, "fire_due"), (sending, "claim_next")])
def test_the_scheduler_logs_an_unforeseen_error_and_goes_on(
    settings, database, monkeypatch, caplog, module, name
):
    errors = [RuntimeError("unforeseen")]

    def fail_once(*_):
        if errors:
            raise errors.pop()
        return DEFAULT

    step = Mock(wraps=getattr(module, name), side_effect=fail_once)
    monkeypatch.setattr(module, name, step)
    with running_scheduler(settings, database) as stopping:
        wait_until(lambda: step.call_count > 1 or stopping.is_set())
        assert not stopping.is_set(), "That would stop the whole of `serve`."
    assert "RuntimeError: unforeseen" in caplog.text
