"""Start the service, have it optimize an example over HTTP, leave a report and stop it."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

BASESTOCK = str(Path(sysconfig.get_path("scripts"), "basestock"))
NETWORK = Path(__file__).with_name("bicycles.json")
REPORT = Path("report.html").resolve()


def main() -> int:
    with tempfile.TemporaryDirectory() as data_dir:
        command = [BASESTOCK, "serve", "--port", "0", "--data-dir", data_dir]
        quiet = os.environ | {"BASESTOCK_LOG_LEVEL": "warning"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quiet) as service:
            try:
                assert service.stdout is not None
                address = re.search(r"http://\S+", service.stdout.readline())
                if address is None:
                    return 1
                print(f"The service is up at {address[0]}. Sending {NETWORK.name}.", flush=True)
                print("The first time, its worker compiles the kernels.", flush=True)
                options = ["--url", address[0], "--report", str(REPORT)]
                return subprocess.call([BASESTOCK, "optimize", NETWORK, *options])
            finally:
                service.terminate()


if __name__ == "__main__":
    sys.exit(main())
