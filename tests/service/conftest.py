import contextlib

import pytest
from fastapi.testclient import TestClient

from service.api.app import create_app
from service.jobs.broker import Broker
from service.settings import Settings
from service.storage.database import connect
from service.storage.schema import migrate
from tests.support.servers import BASESTOCK, Process, clean_environment, postgres_database
from workers.runner import Runner


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    with postgres_database() if request.param == "postgres" else contextlib.nullcontext() as url:
        yield Settings(data_dir=tmp_path, database_url=url, broker_url=None)


@pytest.fixture
def database(settings):
    engine = connect(settings.database())
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def client(settings, database):
    """The API in this process. No job runs until the test calls `work`."""
    with TestClient(create_app(database, Broker(settings))) as client:
        yield client


@pytest.fixture
def work(settings, database):
    return Runner(settings, database).run_queued_jobs


@pytest.fixture
def start(tmp_path):
    """Start `basestock` with arguments and settings. Whatever still runs is killed afterwards."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, **settings):
            environment = clean_environment(data_dir=tmp_path / "data; 100% ü", **settings)
            return stack.enter_context(Process([BASESTOCK, *arguments], environment, tmp_path))

        yield start
