"""The OpenAPI schema: FastAPI's, plus the request bodies that the routes read for themselves, and examples."""

from typing import Any

import orjson
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from schemas import requests, responses
from schemas.codes import PROBLEM_CODES, WARNING_CODES
from schemas.kinds import KINDS, KINDS_BY_NAME
from service.examples_folder import EXAMPLES

_REFERENCE = "#/components/schemas/{model}"
_UNROUTED: tuple[type[BaseModel], ...] = (
    *(kind.request for kind in KINDS),
    requests.BatchRequest,
    responses.Problem,
    responses.BatchItem,
)


def describe(app: FastAPI) -> dict[str, Any]:
    schema = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    _, added = models_json_schema([(model, "validation") for model in _UNROUTED], ref_template=_REFERENCE)
    models = schema["components"]["schemas"] = added["$defs"] | schema["components"]["schemas"]
    design, batch = {"$ref": _REFERENCE.format(model="DesignRequest")}, models["BatchRequest"]["properties"]
    batch["defaults"], batch["designs"]["items"] = design, design
    schema["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{"key": []}, {}]
    for name, codes in (("Notice", WARNING_CODES), ("Problem", PROBLEM_CODES), ("JobError", None)):
        fields = models[name]["properties"]
        fields["code"] = {"anyOf": [{"type": "string", "enum": codes or fields["code"]["enum"]}, {"type": "string"}]}
    for name in added["$defs"]:
        _move_defaults(models[name])
    for kind in KINDS:
        if kind is not KINDS_BY_NAME[kind.job.name]:  # it shares another's route
            body = _find_body(schema, kind.job.route)
            body["schema"] = {"anyOf": [body["schema"], {"$ref": _REFERENCE.format(model=kind.request.__name__)}]}
    for path in sorted(EXAMPLES.glob("*.json")):
        example = orjson.loads(path.read_bytes())
        fitting = [kind for kind in KINDS if example.keys() <= kind.request.model_fields.keys()]
        route = min(fitting, key=lambda kind: len(kind.request.model_fields)).job.route if fitting else "batches"
        _find_body(schema, route).setdefault("examples", {})[path.stem] = {"value": example}
    return schema


def _move_defaults(model: dict[str, Any]) -> None:
    """Generators such as openapi-typescript make a field with a `default` a required one."""
    for field in model.get("properties", {}).values():
        if (default := field.pop("default", None)) is not None:
            field["x-default"] = default
            field["description"] = (
                f"{field.get('description', '')} By default {orjson.dumps(default).decode()}.".strip()
            )


def _find_body(schema: dict[str, Any], route: str) -> Any:
    return schema["paths"][f"/v1/{route}"]["post"]["requestBody"]["content"]["application/json"]
