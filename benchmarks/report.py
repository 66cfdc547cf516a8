"""How large a report is, and how long it takes to draw and to open.

python -m benchmarks.report NETWORK RESULT    # RESULT is what optimize --json printed
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import basestock
from service.report.page import render_report
from tests.support.browser import chromium

# The second frame begins once the first has been painted.
PAINTED = """new Promise(done =>
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() / 1000))))"""


def main(network_file: str, result_file: str) -> None:
    network = basestock.load(network_file)
    result = basestock.Result.model_validate_json(Path(result_file).read_bytes())
    began = time.perf_counter()
    content = render_report(network, result, {}).encode()
    print(f"Drawn in {time.perf_counter() - began:.1f} s: {len(content) / 1e6:.1f} MB")

    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        file = Path(folder, "report.html")
        file.write_bytes(content)
        seconds = []
        for _ in range(3):
            page = browser.new_page()
            page.goto(file.as_uri())
            seconds.append(page.evaluate(PAINTED))
            page.close()
    print(f"Opened in {statistics.median(seconds):.1f} s, at worst {max(seconds):.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
