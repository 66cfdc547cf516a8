import contextlib
import threading

import pytest
from click.testing import CliRunner

from service.api.app import create_app
from service.cli.main import main
from service.jobs.store import JobStore
from service.settings import Settings
from service.storage.database import connect
from service.storage.schema import migrate
from tests.support.apps import claim_next, leases_for, local_client
from tests.support.servers import BASESTOCK, Process, clean_environment, postgres_database
from workers.engine import engine_server
from workers.runner import Runner


@pytest.fixture(scope="session")
def postgres_url():
    with postgres_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    """For an empty database. Emptying one on Postgres is much quicker than making one."""
    url = request.getfixturevalue("postgres_url") if request.param == "postgres" else None
    settings = Settings(data_dir=tmp_path, database_url=url, broker_url=None)
    if url:
        engine = connect(settings.database())
        with engine.begin() as connection:
            connection.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        engine.dispose()
    return settings


@pytest.fixture
def database(settings):
    engine = connect(settings.database())
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def api(settings, database):
    """Start the API in this process, with changed settings. No job runs until `work` is called."""
    with contextlib.ExitStack() as stack:

        def api(peer="127.0.0.1", **changes):
            app = create_app(Settings(**dict(settings) | changes), database)
            return stack.enter_context(local_client(app, peer))

        yield api


@pytest.fixture
def client(api):
    return api()


@pytest.fixture(scope="session")
def engine_processes():
    with contextlib.closing(engine_server()) as server:
        yield server


@pytest.fixture
def work(database, engine_processes):
    """Run every queued job."""
    leases = leases_for(database)
    runner = Runner(JobStore(database), leases, engine_processes, None, threading.Event())

    def work():
        while lease := claim_next(leases):
            runner.run(lease)

    return work


@pytest.fixture
def start(tmp_path):
    """Start `basestock` with arguments and settings. Whatever still runs is killed afterwards."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, **settings):
            environment = clean_environment(data_dir=tmp_path / "data; 100% ü", **settings)
            return stack.enter_context(Process([BASESTOCK, *arguments], environment, tmp_path))

        yield start


@pytest.fixture
def command(settings, monkeypatch):
    """Run `basestock` in this process, on the test's database."""
    monkeypatch.setattr("service.cli.setting_up.configure_logging", lambda _: None)
    url = settings.database_url and settings.database_url.get_secret_value()

    def command(*arguments, **changes):
        values = {"database_url": url, "data_dir": str(settings.data_dir)} | changes
        environment = {f"BASESTOCK_{name.upper()}": value for name, value in values.items()}
        return CliRunner().invoke(main, arguments, env=environment, catch_exceptions=False)

    return command
