"""Settings, from environment variables that start with BASESTOCK_."""

from pathlib import Path

from pydantic import Field, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError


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

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            backend = make_url(url.get_secret_value()).get_backend_name() if url else "sqlite"
        except (ArgumentError, ValueError):
            backend = None
        if backend not in ("postgres", "postgresql", "sqlite"):
            raise ValueError("must look like postgresql://user:password@host/database")
        return url

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "redis+")):
            raise ValueError("must look like redis://:password@host:6379/0")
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
