"""One log format for all the service's processes."""

import logging


def configure_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("service", "workers"):
        logging.getLogger(package).setLevel(logging.INFO)
