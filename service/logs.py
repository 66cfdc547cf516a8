"""One log for all the service's processes: JSON lines, or plain lines on a terminal."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_fields: ContextVar[dict[str, object] | None] = ContextVar("log_fields", default=None)

# An API key's secret part, a password in a URL, and one in a connection string.
_SECRETS = re.compile(
    r"(bsk_[0-9a-f]{12}_)\w+|(://[^/:@\s]*:)[^/\s]+(?=@)|(password=)[^\s&]+", re.IGNORECASE
)


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(LineFormatter(as_json=not sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    for package in ("service", "workers"):
        logging.getLogger(package).setLevel(level.upper())


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    """Every line logged within, by any library, carries these fields."""
    token = _fields.set((_fields.get() or {}) | fields)
    try:
        yield
    finally:
        _fields.reset(token)


def add_to_log_context(**fields: object) -> None:
    """For what becomes known on the way, such as the id of the job that a request creates."""
    if (current := _fields.get()) is not None:
        current.update(fields)


class LineFormatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = _without_secrets(record.getMessage())
        fields = {
            name: value if isinstance(value, int | float) else _without_secrets(str(value))
            for name, value in (_fields.get() or {}).items()
        }
        trace = _without_secrets(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            failure = {"exception": trace} if trace else {}
            return json.dumps(line | {"message": message} | fields | failure)
        pairs = "".join(f" {name}={value}" for name, value in fields.items())
        return f"{time} {record.levelname} {message}{pairs}\n{trace}".rstrip()


def _without_secrets(text: str) -> str:
    return _SECRETS.sub(lambda found: f"{found[1] or found[2] or found[3]}***", text)
