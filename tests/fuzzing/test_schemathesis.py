"""Requests generated from the OpenAPI document get the answers that it promises, never a 500."""

import os
import subprocess
from pathlib import Path

from tests.support.installations import Installation
from tests.support.servers import BASESTOCK

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
    "ignored_auth",
]
# A long wait for a job would look like a hang.
CONFIGURATION = """
[parameters]
"query.wait" = 0.01
"""


def test_schemathesis_finds_no_fault(tmp_path):
    with Installation(tmp_path, production=True) as service:
        service.processes["worker"].kill()
        key = service.run("keys", "create").stdout.strip()
        (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
        options = {
            "--header": f"Authorization: Bearer {key}",
            "--checks": ",".join(CHECKS),
            "--seed": os.environ.get("FUZZ_SEED", "1"),
            "--max-examples": os.environ.get("FUZZ_EXAMPLES", "20"),
            "--request-timeout": "60",
            "--generation-database": "none",
        }
        command = [Path(BASESTOCK).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += [word for option in options.items() for word in option]
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        assert subprocess.call(command, cwd=tmp_path, env=environment) == 0
        assert '"status": 202' in service.logs
