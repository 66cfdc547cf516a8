"""RFC 9457 problem documents: the form of every HTTP error, and of a failed job's `error`."""

from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, ConfigDict

from basestock.errors import Fault, InvalidInputError


class Problem(BaseModel):
    """What went wrong (RFC 9457)."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str
    """`urn:basestock:` and a name to program against, or `about:blank` if the status says all."""
    title: str
    status: int
    detail: str
    errors: list[Fault]
    """For invalid input, every fault. Otherwise empty."""

    @classmethod
    def plain(cls, status: int, detail: str) -> "Problem":
        title = HTTPStatus(status).phrase
        return cls(type="about:blank", title=title, status=status, detail=detail, errors=[])

    @classmethod
    def named(cls, title: str, status: int, detail: str) -> "Problem":
        name = title.lower().replace(" ", "-")
        return cls(
            type=f"urn:basestock:{name}", title=title, status=status, detail=detail, errors=[]
        )

    @classmethod
    def invalid_input(cls, error: InvalidInputError) -> "Problem":
        first, others = error.faults[0].detail, len(error.faults) - 1
        detail = f"{first} See errors for {others} more." if others else first
        return cls.named("Invalid input", 422, detail).model_copy(update={"errors": error.faults})


class RefusedError(Exception):
    """A request that will not be served. The API answers with the problem and the headers."""

    def __init__(self, problem: Problem, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(problem.detail)
        self.problem, self.headers = problem, headers

    @classmethod
    def plain(cls, status: int, detail: str) -> "RefusedError":
        return cls(Problem.plain(status, detail))
