"""Drive jobs over HTTP."""

from tests.support.networks import ROUGH, depot_and_shop, example
from tests.support.servers import PATIENCE, wait_until

QUICK_JOB = {
    "kind": "evaluate",
    "network": depot_and_shop(),
    "levels": {"depot": 6, "shop": 7},
    "options": {"seed": 3, "precision": ROUGH},
}
ENDLESS_JOB = {
    "kind": "evaluate",
    "network": example("bicycles"),
    "options": {"precision": {"cost": 1e-7}},
}


def submit(client, request):
    response = client.post("/v1/jobs", json=request)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def result_of(client, path):
    job = client.get(path, params={"wait": PATIENCE}).json()
    assert job["status"] == "succeeded", job
    return client.get(f"{path}/result").json()


def wait_until_working(client, path):
    """Returns the job once a worker has reported progress on it."""
    return wait_until(lambda: (job := client.get(path).json())["progress"] > 0 and job)
