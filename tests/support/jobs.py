"""Drive jobs over HTTP."""

from tests.support.networks import ROUGH, depot_and_shop, example, single_stage
from tests.support.servers import PATIENCE, wait_until

QUICK_JOB = {
    "kind": "evaluate",
    "network": depot_and_shop(),
    "levels": {"depot": 6, "shop": 7},
    "options": {"seed": 3, "precision": ROUGH},
}
OPTIMIZE_JOB = {"kind": "optimize", "network": single_stage(), "options": {"precision": ROUGH}}
ENDLESS_JOB = {
    "kind": "evaluate",
    "network": example("bicycles"),
    "options": {"precision": {"cost": 1e-7}},
}


def submit(client, request, **headers):
    response = client.post("/v1/jobs", json=request, headers=headers)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def result_of(client, path):
    job = client.get(path, params={"wait": PATIENCE}).json()
    assert job["status"] == "succeeded", job
    return client.get(f"{path}/result").json()


def wait_until_working(client, path):
    """Returns the job once a worker has reported progress on it."""
    return wait_until(lambda: (job := client.get(path).json())["progress"] > 0 and job)


def trail(client, path):
    """What has happened to a job, oldest first."""
    page = client.get("/v1/audit", params={"subject": path.split("/")[-1], "limit": 500}).json()
    return [event["action"].removeprefix("job.") for event in reversed(page["items"])]


def assert_problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def timed_job(seconds):
    """A job that its time limit ends."""
    return ENDLESS_JOB | {"options": ENDLESS_JOB["options"] | {"time_limit": seconds}}
