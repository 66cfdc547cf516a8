"""Who is behind a request."""

from enum import StrEnum
from typing import NamedTuple

from service.audit import Actor

# It owns whatever was stored before the first key was made.
DEFAULT_TENANT = "default"


class Scope(StrEnum):
    READ = "read"
    WRITE = "write"


class Caller(NamedTuple):
    tenant: str
    actor: Actor
