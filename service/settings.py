"""Settings, from environment variables that start with BASESTOCK_."""

import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

# Otherwise part of the password would be taken for the host, and be shown in errors.
_ENCODE_PASSWORD = "with any @, /, ? or # in the password percent-encoded"
_HOST_AND_PORT = re.compile(r"([a-z0-9._-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?")


class SetupError(Exception):
    """The service cannot start. The message says what the operator should do."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="BASESTOCK_", env_ignore_empty=True, hide_input_in_errors=True
    )

    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    data_dir: Path = Field(default=Path("~/.basestock"), validate_default=True)
    queue_name: str = "basestock"
    concurrent_jobs: PositiveInt = 2
    threads: PositiveInt | None = None
    lease_seconds: float = Field(default=30, ge=2, le=3600)
    keyless_hosts: Annotated[frozenset[str], NoDecode] = frozenset()
    webhook_hosts: Annotated[frozenset[str], NoDecode] = frozenset()
    max_queued_jobs: PositiveInt = 10_000
    requests_per_second: PositiveInt = 1000
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("keyless_hosts", mode="before")
    @classmethod
    def _host_names(cls, hosts: str | frozenset[str]) -> frozenset[str]:
        if not isinstance(hosts, str):
            return hosts
        names = hosts.lower().replace(",", " ").split()
        if any("/" in name or name.count(":") == 1 for name in names):
            raise ValueError("must be host names without scheme or port, such as stock.example.com")
        return frozenset(name.strip("[]") for name in names)

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _hosts_and_ports(cls, hosts: str | frozenset[str]) -> frozenset[str]:
        if not isinstance(hosts, str):
            return hosts
        names = frozenset(hosts.lower().replace(",", " ").split())
        if not all(_HOST_AND_PORT.fullmatch(name) for name in names):
            raise ValueError("must be hosts without scheme, such as erp.example.com or [::1]:8443")
        return names

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_database_url(url.get_secret_value()):
            raise ValueError(
                f"must look like postgresql://user:password@host/database, {_ENCODE_PASSWORD}"
            )
        return url

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_broker_url(url.get_secret_value()):
            raise ValueError(f"must look like redis://:password@host:6379/0, {_ENCODE_PASSWORD}")
        return url

    def database(self) -> URL:
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_file("basestock.db")))
        url = make_url(self.database_url.get_secret_value())
        is_sqlite = url.get_backend_name() == "sqlite"
        return url if is_sqlite else url.set(drivername="postgresql+psycopg")

    def data_file(self, name: str) -> Path:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(
                f"The data folder {self.data_dir} cannot be made: {error.strerror}."
            ) from None
        return self.data_dir / name


def _is_database_url(text: str) -> bool:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        return False
    if url.get_backend_name() == "sqlite":
        return True
    stray_at = "@" in f"{url.host}{url.database}{list(url.query)}"
    return url.get_backend_name() in ("postgres", "postgresql") and not stray_at


def _is_broker_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        stray_at = "@" in url.path + url.query + url.fragment
        return (
            text.startswith(("redis://", "rediss://", "redis+")) and url.port != 0 and not stray_at
        )
    except ValueError:
        return False
