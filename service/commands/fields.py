"""The request's plain fields as flags. They are read from its schema, so a new field or model needs no second list."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import click

from schemas import requests, uncertainty
from schemas.base import Wire
from steadybeam.numerics.checks import keyword

_Schema = dict[str, Any]
# These take several numbers, by flags of their own.
_LISTS = ("attitude_deg",)
# The plain name belongs to a flag of the element pattern.
_RENAMED = {"polarisation": "--signal-polarisation"}


class Field(NamedTuple):
    """`place` is where the value goes: request, options, signal, tolerances or uncertainty."""

    flag: str
    place: str
    name: str
    schema: _Schema
    help: str

    @property
    def key(self) -> str:
        return self.flag.removeprefix("--").replace("-", "_")

    @property
    def type(self) -> Any:
        forms = _forms(self.schema)
        if any(form.get("const") == "auto" for form in forms):
            return _NumberOrAuto()
        return {"number": click.FLOAT, "integer": click.INT, "boolean": click.BOOL}.get(forms[0]["type"], click.STRING)


class _NumberOrAuto(click.ParamType[float | str]):
    name = "float|auto"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | str:
        return "auto" if keyword(str(value)) == "auto" else float(click.FLOAT.convert(value, param, ctx))


@cache
def fields() -> list[Field]:
    # A direction has flags of its own, and a name is no setting.
    signal = [
        field._replace(flag=_RENAMED.get(field.name, field.flag))
        for field in _of(requests.Signal, "signal")
        if field.name not in ("azimuth_deg", "elevation_deg", "name")
    ]
    found = [*signal, *_of_models(), *_of(uncertainty.Tolerances, "tolerances", "tolerance-")]
    return [*found, *_of(requests.DesignRequest, "request"), *_of(requests.Options, "options")]


def collect_values(flags: dict[str, Any], place: str) -> dict[str, Any]:
    """The values of the flags that go to this place, by field name."""
    return {field.name: flags[field.key] for field in fields() if field.place == place and field.key in flags}


def implied_model(names: set[str]) -> str | None:
    """The first model that has all of these fields."""
    return next((name for name, model in uncertainty.MODELS.items() if names <= model.model_fields.keys()), None)


def _of_models() -> Iterator[Field]:
    models = "; ".join(f"{name}: {_sentence(model.__doc__)[:-1]}" for name, model in uncertainty.MODELS.items())
    text = f"By default the first that has the flags given, or wasserstein for rows alone. {models}."
    yield Field("--model", "uncertainty", "model", {"type": "string"}, text)
    owners: dict[str, dict[str, Field]] = {}
    for name, model in uncertainty.MODELS.items():
        for field in _of(model, "uncertainty"):
            if field.name != "model":
                owners.setdefault(field.name, {})[name] = field
    for shared in owners.values():
        first = next(iter(shared.values()))
        yield first._replace(help=f"For {' and '.join(shared)}. {first.help}")


def _of(model: type[Wire], place: str, prefix: str = "") -> Iterator[Field]:
    for name, schema in model.model_json_schema()["properties"].items():
        forms = _forms(schema)
        if forms[0].get("type") in ("number", "integer", "boolean", "string") and name not in _LISTS:
            choices = f"One of {', '.join(forms[0]['enum'])}. " if "enum" in forms[0] else ""
            default = "" if schema.get("default") in (None, 0) else f"  [default: {str(schema['default']).lower()}]"
            text = choices + schema.get("description", "").replace("`", "") + default
            yield Field(f"--{prefix}{name.replace('_', '-')}", place, name, schema, text)


def _forms(schema: _Schema) -> list[_Schema]:
    """The alternatives of a union, flattened."""
    return [form for option in schema["anyOf"] for form in _forms(option)] if "anyOf" in schema else [schema]


def _sentence(text: str | None) -> str:
    text = (text or ".").strip().replace("`", "")
    return text[0].lower() + text[1:]
