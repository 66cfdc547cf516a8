"""Lists that are read newest first, a page at a time."""

from typing import Any, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict
from sqlalchemy import BigInteger, ColumnElement, Engine, Table, literal, select

Item = TypeVar("Item", bound=BaseModel)


class Page(BaseModel, Generic[Item]):
    model_config = ConfigDict(use_attribute_docstrings=True)

    items: list[Item]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""

    @classmethod
    def read(
        cls,
        engine: Engine,
        table: Table,
        conditions: list[ColumnElement[bool]],
        limit: int,
        cursor: str | None,
    ) -> Self:
        """The cursor is a row's `number`, so new rows do not shift the pages."""
        query = select(table).where(*conditions).order_by(table.c.number.desc()).limit(limit + 1)
        if cursor:
            query = query.where(table.c.number < literal(int(cursor), BigInteger))
        with engine.connect() as connection:
            rows = connection.execute(query).all()
        next_cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        items = [row._asdict() for row in rows[:limit]]
        return cls.model_validate({"items": items, "next_cursor": next_cursor})


def matching(table: Table, **wanted: Any) -> list[ColumnElement[bool]]:
    """A condition for each filter that is set."""
    return [table.c[name] == value for name, value in wanted.items() if value is not None]
