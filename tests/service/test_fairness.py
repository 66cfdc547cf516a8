import contextlib
import threading
from collections import defaultdict

from service.jobs.leases import MAX_ATTEMPTS
from tests.support.apps import claim_next, key_header, leases_for, queue
from tests.support.jobs import OPTIMIZE_JOB, QUICK_JOB
from tests.support.servers import wait_until
from workers.dispatcher import Dispatcher
from workers.slots import Slots


@contextlib.contextmanager
def worker_with_endless_jobs(database, slots):
    """Yields the ids of the jobs that it has started, and an event for each that ends it."""
    leases, stopping = leases_for(database), threading.Event()
    started, endings = [], defaultdict(threading.Event)

    def run(lease):
        ending = endings[lease.job_id]
        started.append(lease.job_id)
        wait_until(lambda: ending.is_set() or stopping.is_set())
        leases.succeed(lease, "{}", False)

    thread = threading.Thread(
        target=Dispatcher(leases, Slots(slots), run).run_until, args=[stopping]
    )
    thread.start()
    try:
        yield started, endings
    finally:
        stopping.set()
        thread.join()


def test_tenants_take_turns_however_many_jobs_each_has_queued(database):
    for tenant, count in {"a": 5, "b": 3, "c": 1}.items():
        key_header(database, tenant)
        for _ in range(count):
            queue(database, tenant=tenant)
    leases, order = leases_for(database), ""
    while lease := claim_next(leases):
        order += lease.tenant
        leases.succeed(lease, "{}", False)
    assert order == "abcababaa"


def test_a_tenant_with_fewer_jobs_running_goes_first(database):
    leases = leases_for(database)
    key_header(database, "other")
    for tenant in ("default", "other") * 2:
        queue(database, tenant=tenant)
    assert claim_next(leases).tenant == "default"
    leases.succeed(claim_next(leases), "{}", False)
    assert claim_next(leases).tenant == "other"


def test_long_optimizations_hold_up_neither_an_evaluation_nor_another_tenant(database):
    key_header(database, "other")
    batch = [queue(database, OPTIMIZE_JOB) for _ in range(5)]
    with worker_with_endless_jobs(database, slots=2) as (started, endings):
        wait_until(lambda: len(started) >= 2)
        latecomers = [queue(database, OPTIMIZE_JOB, "other"), queue(database, QUICK_JOB)]
        wait_until(lambda: len(started) >= 4)
        assert set(started) == {*batch[:2], *latecomers}
        endings[batch[0]].set()
        wait_until(lambda: len(started) >= 5)
        assert started[4:] == [batch[2]]


def test_two_jobs_on_their_last_attempt_do_not_share_a_worker(database):
    leases, suspects = leases_for(database), [queue(database), queue(database)]
    for _ in range(MAX_ATTEMPTS - 1):
        for lease in [claim_next(leases), claim_next(leases)]:
            leases.give_up_attempt(lease)
    fresh = queue(database)
    with worker_with_endless_jobs(database, slots=3) as (started, endings):
        wait_until(lambda: len(started) >= 2)
        assert set(started) == {suspects[0], fresh}
        endings[suspects[0]].set()
        wait_until(lambda: suspects[1] in started)
