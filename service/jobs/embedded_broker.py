"""Kombu's SQLAlchemy transport on a SQLite file, for running without Redis."""

from typing import Any
from urllib.parse import unquote

from kombu.transport import sqlalchemy as kombu_sqlalchemy
from kombu.transport.sqlalchemy.models import metadata
from sqlalchemy import URL, Engine
from sqlalchemy.exc import IntegrityError

from service.storage.database import connect


class Channel(kombu_sqlalchemy.Channel):  # type: ignore[misc]
    def _engine_from_config(self) -> Engine:
        # The file's path comes quoted, because Kombu gives meaning to characters such as ";".
        engine = connect(URL.create("sqlite", database=unquote(self.connection.client.hostname)))
        # Kombu makes its tables without a lock, and two processes that start together collide.
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            metadata.create_all(connection)
        return engine

    def _get(self, queue: str) -> Any:
        message = super()._get(queue)
        # Kombu only hides the messages that it has delivered.
        self.session.query(self.message_cls).filter_by(visible=False).delete()
        self.session.commit()
        return message

    def _get_or_create(self, queue: str) -> Any:
        try:
            return super()._get_or_create(queue)
        except IntegrityError:  # Another process has just made the queue.
            self.session.rollback()
            return super()._get_or_create(queue)

    def close(self) -> None:
        super().close()
        if self._session is not None:
            self._session.close()


class Transport(kombu_sqlalchemy.Transport):  # type: ignore[misc]
    Channel = Channel
    # Kombu's option of this name does not work on this transport.
    polling_interval = 0.1

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        # Celery sends acknowledgements and notices a shutdown only between these calls.
        super().drain_events(connection, min(timeout or 0.2, 0.2))
