"""What all request models share: unknown fields, absent values, collapsed lists and letter case."""

from collections.abc import Callable, Collection
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainValidator,
    Tag,
    WithJsonSchema,
    model_validator,
)

from schemas.errors import BRANCH
from steadybeam.errors import InputError
from steadybeam.numerics import checks

_TAGS, _PLAIN = frozenset({"model", "type"}), frozenset({float, str})


class Wire(BaseModel):
    """A JSON object. Its types are checked here, and its values by the library, so both give the same errors."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)
    # The library type that takes the same fields.
    builds: ClassVar[Callable[..., Any]]

    @model_validator(mode="before")
    @classmethod
    def _known_and_present(cls, value: Any) -> Any:
        """Null stands for an absent field, and so does [], which is how MATLAB writes one."""
        if not isinstance(value, dict):
            return value
        known = _field_names(cls)
        if not value.keys() <= known:
            unknown = next(name for name in value if name not in known)
            nearest = checks.nearest(unknown, known)
            raise InputError(unknown[:60], f'is not a known field; the nearest is "{nearest}"')
        return {name: item for name, item in value.items() if item is not None and (type(item) is not list or item)}

    def arguments(self) -> dict[str, Any]:
        """The fields that were given, as library types."""
        values, given = self.__dict__, {}
        for name in self.model_fields_set - _TAGS:
            value = values[name]
            given[name] = value if type(value) in _PLAIN else _build(value)
        return given

    def build(self) -> Any:
        return type(self).builds(**self.arguments())


@cache
def _field_names(model: type[Wire]) -> frozenset[str]:
    return frozenset(model.model_fields)


def _build(value: Any) -> Any:
    if type(value) is list:
        return [_build(item) for item in value]
    return value.build() if hasattr(value, "builds") else value


def limit_list(limit: int) -> BeforeValidator:
    """A list of bounded length. A lone item is a list of one, which MATLAB's jsonencode writes that way."""

    def check(value: Any) -> Any:
        items = value if isinstance(value, list) else [value]
        checks.at_most("", len(items), limit, "entries")
        return items

    return BeforeValidator(check)


def limit_count(limit: int) -> BeforeValidator:
    """A whole number with an upper limit. It may be written 12.0."""

    def check(value: Any) -> Any:
        if type(value) in (int, float):
            checks.at_most("", value, limit, "as its value")
        return int(value) if type(value) is float and value.is_integer() else value

    return BeforeValidator(check)


def one_of(known: Collection[str]) -> WithJsonSchema:
    """Document the keywords that the library takes, in any case."""
    return WithJsonSchema({"type": "string", "enum": list(known)})


def build_union(field: str, members: dict[str, type[Wire]]) -> Any:
    """The union of `members`, told apart by a keyword in `field`."""

    def normalise(value: Any) -> Any:
        if not isinstance(value, dict):
            raise InputError("", f'must be an object with the field "{field}"')
        if value.get(field) is None:
            raise InputError(field, f"is required: one of {', '.join(members)}")
        return value | {field: checks.choice(field, value[field], members)}

    union = reduce(or_, (Annotated[model, Tag(BRANCH + name)] for name, model in members.items()))
    return Annotated[union, Discriminator(lambda value: BRANCH + value[field]), BeforeValidator(normalise)]


NumberOrAuto = Annotated[
    Any,
    PlainValidator(lambda value: value),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"const": "auto"}]}),
]
