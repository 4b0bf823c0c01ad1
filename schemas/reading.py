"""From a JSON document to the library's arguments, with errors that name their place in the document."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError

from schemas.base import Wire
from schemas.errors import translate
from schemas.requests import Options
from steadybeam.errors import InputError
from steadybeam.wire.requests import OPTIONS

_Model = TypeVar("_Model", bound=Wire)


def validate(model: type[_Model], document: Any) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        raise translate(failure) from None


def flatten_options(fields: dict[str, Any]) -> dict[str, Any]:
    """The library takes the options beside the other fields."""
    options: Options | None = fields.pop("options", None)
    return fields | options.arguments() if options else fields


@contextmanager
def in_options() -> Iterator[None]:
    """An error about one of the options names it by its place in the document."""
    try:
        yield
    except InputError as error:
        raise error.inside("options") if error.field in OPTIONS else error from None
