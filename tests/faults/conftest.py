import pytest

from tests.support.installations import Installation
from tests.support.own_servers import PASSWORD
from tests.support.servers import wait_until


@pytest.fixture(scope="session")
def installation(request, tmp_path_factory):
    folder, production = tmp_path_factory.mktemp(request.param), request.param == "production"
    with Installation(folder, production=production, lease_seconds=5, log_level="debug") as running:
        yield running


def pytest_generate_tests(metafunc):
    if "installation" in metafunc.fixturenames:
        only_production = metafunc.definition.get_closest_marker("production_only")
        names = ["production"] if only_production else ["production", "embedded"]
        # In parallel runs, each set-up's tests stay together and share one installation.
        set_ups = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in names]
        metafunc.parametrize("installation", set_ups, indirect=True, scope="session")


@pytest.fixture
def service(installation):
    """Each test finds the installation whole and idle. No fault may leak a password."""
    installation.mend()
    client, logged_before = installation.client, set(installation.logs.splitlines())
    for status in ("queued", "running"):
        for job in client.get("/v1/jobs", params={"status": status}).json()["items"]:
            client.post(f"/v1/jobs/{job['id']}/cancel")
    wait_until(lambda: not installation.job_pids())
    yield installation
    lines = [line for line in installation.logs.splitlines() if line not in logged_before]
    print(*(line for line in lines if '"GET /v1/' not in line), sep="\n")
    assert PASSWORD not in installation.logs
    assert '"status": 500' not in "".join(lines)
