"""The OpenAPI schema: FastAPI's, plus the request bodies that the routes read for themselves, and examples."""

from typing import Any

import orjson
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from schemas import requests, responses
from service.examples_folder import EXAMPLES

_REFERENCE = "#/components/schemas/{model}"
_UNROUTED = (
    requests.DesignRequest,
    requests.EvaluationRequest,
    requests.SurveyRequest,
    requests.BatchRequest,
    requests.SubbandDesignRequest,
    requests.SpaceTimeDesignRequest,
    requests.WidebandSurveyRequest,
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
    surveys = schema["paths"]["/v1/surveys"]["post"]["requestBody"]["content"]["application/json"]
    surveys["schema"] = {"anyOf": [surveys["schema"], {"$ref": _REFERENCE.format(model="WidebandSurveyRequest")}]}
    for path in sorted(EXAMPLES.glob("*.json")):
        example = orjson.loads(path.read_bytes())
        route = "batches" if "designs" in example else "evaluations" if "weights" in example else "designs"
        route = "subband-designs" if "subbands" in example else route
        content = schema["paths"][f"/v1/{route}"]["post"]["requestBody"]["content"]["application/json"]
        content.setdefault("examples", {})[path.stem] = {"value": example}
    return schema
