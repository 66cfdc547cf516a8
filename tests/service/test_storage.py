import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from basestock.validation.parsing import parse_request
from service.jobs.leases import MAX_ATTEMPTS, Leases
from service.jobs.store import JobStore
from service.settings import SetupError
from service.storage.database import connect
from service.storage.schema import migrate, require_current_schema
from service.storage.tables import metadata
from tests.support.jobs import QUICK_JOB

ALREADY_OVER = -1


def submit(database):
    return JobStore(database).submit(parse_request(QUICK_JOB), json.dumps(QUICK_JOB).encode()).id


def test_the_migrations_make_the_tables_that_the_code_expects(database):
    with database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_migrating_again_keeps_the_data(database):
    job_id = submit(database)
    migrate(database)
    assert JobStore(database).get(job_id)


def test_an_empty_database_asks_for_a_migration(settings):
    with pytest.raises(SetupError, match="basestock migrate"):
        require_current_schema(connect(settings.database()))


def test_a_database_from_a_newer_release_is_left_alone(database):
    with database.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer release"):
        migrate(database)


def test_racing_workers_claim_each_job_once(database):
    submitted, leases = [submit(database) for _ in range(60)], Leases(database, 30)
    with ThreadPoolExecutor(8) as pool:
        claims = pool.map(lambda _: list(iter(leases.claim_next, None)), range(8))
    assert sorted(lease.job_id for own in claims for lease in own) == sorted(submitted)


def test_a_worker_that_lost_its_lease_cannot_write(database):
    job_id, store = submit(database), JobStore(database)
    silent, alive = Leases(database, ALREADY_OVER), Leases(database, 30)
    lost = silent.claim_next()
    assert alive.reclaim_expired() == 1
    held = alive.claim_next()
    assert alive.reclaim_expired() == 0

    assert not silent.renew(lost, 0.5)
    silent.succeed(lost, '"late"')
    assert store.get(job_id).status == "running"
    alive.succeed(held, '"in time"')
    assert store.result_document(job_id) == '"in time"'


def test_a_job_that_keeps_losing_its_worker_fails_but_a_shutdown_does_not_count(database):
    job_id, leases = submit(database), Leases(database, ALREADY_OVER)
    leases.hand_back(leases.claim_next())
    for _ in range(MAX_ATTEMPTS):
        assert leases.claim_next()
        leases.reclaim_expired()
    job = JobStore(database).get(job_id)
    assert (job.status, job.error.title) == ("failed", "Worker lost")


def test_cancelling_takes_the_lease_away(database):
    job_id, leases, store = submit(database), Leases(database, 30), JobStore(database)
    lease = leases.claim_next()
    store.cancel(job_id)
    assert not leases.renew(lease, 0.5)
    leases.hand_back(lease)
    assert store.get(job_id).status == "cancelled"
