"""A service that cannot start says why."""

import socket

import pytest

from tests.support.apps import on_sqlite
from tests.support.servers import free_port

pytestmark = on_sqlite


def test_without_a_key_serve_does_not_start_on_another_address(command):
    answer = command("serve", "--host", "192.0.2.7")
    assert answer.exit_code == 1
    assert "basestock keys create" in answer.stderr


def test_a_port_in_use_is_explained(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        answer = command("serve", "--port", str(taken.getsockname()[1]))
    assert answer.exit_code == 1
    assert "Choose another with --host or --port" in answer.stderr


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("scheduler", {}, "run `basestock migrate`"),
        ("serve", {"concurrent_jobs": "many"}, "BASESTOCK_CONCURRENT_JOBS"),
        ("api", {"keyless_hosts": "http://stock:8000"}, "without scheme or port"),
        ("migrate", {"database_url": "user:secret@host"}, "must look like postgresql://"),
        ("api", {"database_url": "postgres://user:secret@127.0.0.1:{port}/x"}, "cannot be used"),
    ],
)
def test_a_faulty_set_up_is_explained_without_its_password(command, name, changes, cause):
    answer = command(name, **{k: v.format(port=free_port()) for k, v in changes.items()})
    assert answer.exit_code == 1
    assert cause in answer.stderr
    assert "secret" not in answer.output
