"""The field types that hold numeric arrays, and how OpenAPI describes them."""

from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from steadybeam.wire.arrays import DTYPES, read_array


def _schema(rank: int, plain: bool = False) -> WithJsonSchema:
    forms: list[dict[str, Any]] = [{"type": "number"}]
    for _ in range(rank):
        forms.append({"type": "array", "items": forms[-1]})
    if plain:
        return WithJsonSchema({"anyOf": forms})
    parts = {"title": "Parts", "type": "object", "properties": {"re": forms[-1], "im": forms[-1]}, "required": ["re"]}
    fields = {
        "dtype": {"enum": list(DTYPES)},
        "shape": {"type": "array", "items": {"type": "integer"}},
        "base64": {"type": "string", "description": "Little-endian, in row order"},
    }
    packed = {"title": "Packed", "type": "object", "properties": fields, "required": list(fields)}
    return WithJsonSchema({"anyOf": [parts, packed, forms[-1]]})


Vector = Annotated[Any, PlainValidator(partial(read_array, rank=1)), _schema(1)]
Matrix = Annotated[Any, PlainValidator(partial(read_array, rank=2)), _schema(2)]
Stack = Annotated[Any, PlainValidator(partial(read_array, rank=3)), _schema(3)]
Positions = Annotated[Any, PlainValidator(partial(read_array, rank=2, pairs=False)), _schema(2, plain=True)]
Numbers = Annotated[
    Any,
    PlainValidator(lambda value: value if type(value) is float else read_array(value, 1, pairs=False)),
    _schema(1, plain=True),
]
_ROW = {"type": "array", "items": {"type": "boolean"}}
# The library checks it against its pilot.
Mask = Annotated[
    Any, PlainValidator(lambda value: value), WithJsonSchema({"anyOf": [_ROW, {"type": "array", "items": _ROW}]})
]


# Real or complex, and never in pairs.
Table = Annotated[Any, PlainValidator(partial(read_array, rank=2, pairs=False)), _schema(2)]
