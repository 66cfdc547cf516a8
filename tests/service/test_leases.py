from concurrent.futures import ThreadPoolExecutor

from service.access.callers import Caller
from service.jobs.leases import MAX_ATTEMPTS
from service.jobs.store import JobStore
from service.problems import Problem
from tests.support.apps import ALREADY_OVER, TESTER, claim_next, leases_for, queue, stored_job


def test_racing_workers_claim_each_job_once(database):
    submitted, leases = [queue(database) for _ in range(40)], leases_for(database)
    with ThreadPoolExecutor(8) as pool:
        claims = pool.map(lambda _: list(iter(lambda: claim_next(leases), None)), range(8))
    assert sorted(lease.job_id for own in claims for lease in own) == sorted(submitted)


def test_a_worker_that_lost_its_lease_cannot_write(database):
    job_id = queue(database)
    silent, alive = leases_for(database, ALREADY_OVER), leases_for(database)
    lost = claim_next(silent)
    assert list(alive.reclaim_expired()) == [job_id]
    held = claim_next(alive)
    assert list(alive.reclaim_expired()) == []

    assert not silent.renew(lost, 0.5)
    assert not silent.succeed(lost, '"late"', False)
    assert not silent.fail(lost, Problem.plain(500, "Late."))
    assert not silent.hand_back(lost)
    assert not silent.give_up_attempt(lost)
    assert stored_job(database, job_id).status == "running"
    assert alive.succeed(held, '"in time"', False)
    assert not alive.succeed(held, '"again"', False)
    assert JobStore(database).result_document(job_id) == '"in time"'


def test_a_job_that_keeps_losing_its_worker_fails_but_a_shutdown_does_not_count(database):
    job_id, leases = queue(database), leases_for(database, ALREADY_OVER)
    leases.hand_back(claim_next(leases))
    for _ in range(MAX_ATTEMPTS):
        assert claim_next(leases)
        assert list(leases.reclaim_expired()) == [job_id]
    job = stored_job(database, job_id)
    assert (job.status, job.error.title, job.attempts) == ("failed", "Worker lost", MAX_ATTEMPTS)


def test_cancelling_takes_the_lease_away(database):
    job_id, leases = queue(database), leases_for(database)
    lease = claim_next(leases)
    JobStore(database).cancel(Caller("default", TESTER), job_id)
    assert not leases.renew(lease, 0.5)
    assert not leases.hand_back(lease)
    assert stored_job(database, job_id).status == "cancelled"
