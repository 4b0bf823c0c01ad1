"""Every way in which a design can end without weights."""

from collections.abc import Iterator
from contextlib import contextmanager


class SteadybeamError(Exception):
    """Base of all errors. `code` is the stable name that the HTTP API uses too."""

    code = "error"


class InputError(SteadybeamError, ValueError):
    """The request is wrong. `field` is a path such as `signals[0].reliability`."""

    code = "invalid_request"

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message

    def inside(self, parent: str) -> "InputError":
        """The same error, with its path continued up to `parent`."""
        return type(self)(f"{parent}.{self.field}" if self.field else parent, self.message)


class LimitError(InputError):
    """The request is larger than the service takes."""

    code = "limit_exceeded"


class InfeasibleError(SteadybeamError):
    """No weights meet the request. `max_reliability` is the highest common target that can be met, if any.

    `ease_db` is by how much the limits would have to be eased, if that would do.
    """

    code = "infeasible"
    # Whether two directions that look alike could be the cause. It is no part of the public interface.
    may_be_aliasing = False

    def __init__(self, message: str, max_reliability: float | None = None, ease_db: float | None = None) -> None:
        super().__init__(message)
        self.max_reliability, self.ease_db = max_reliability, ease_db


class SolverUnavailableError(SteadybeamError):
    """The named solver is not installed or not licensed."""

    code = "solver_unavailable"


class SolverFailedError(SteadybeamError):
    """The solver gave neither verified weights nor a proof that none exist."""

    code = "solver_failed"


@contextmanager
def within(parent: str) -> Iterator[None]:
    """Prefix the field of any `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        raise error.inside(parent) from None
