"""The parts of the OpenAPI document that FastAPI cannot infer from routes that read raw bodies."""

from collections.abc import Collection
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from basestock.request import JobRequest
from service.api.errors import PROBLEM_MEDIA_TYPE
from service.problems import Problem

_REFERENCE = "#/components/schemas/{model}"
_API_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `basestock keys create`. None is needed until the first is made.",
}

EXAMPLE_NETWORK = {
    "name": "lamps",
    "time_unit": "day",
    "review_period": 1,
    "stages": [
        {
            "id": "bulb",
            "holding_cost": 0.02,
            "supply_time": {"mean": 14, "std": 3},
            "base_stock": 250,
        },
        {
            "id": "lamp",
            "holding_cost": 0.3,
            "processing_time": 2,
            "base_stock": 30,
            "demand": {"rate": 2, "size": {"values": [1, 6], "probabilities": [0.8, 0.2]}},
            "service": {"fill_rate": 0.95, "within": 1},
        },
    ],
    "links": [{"from": "bulb", "to": "lamp", "quantity": 3}],
}

EXAMPLE_JOBS = {
    "optimize": {"kind": "optimize", "network": EXAMPLE_NETWORK},
    "evaluate": {
        "kind": "evaluate",
        "network": EXAMPLE_NETWORK,
        "levels": {"lamp": 18},
        "options": {"seed": 7, "precision": {"fill_rate": 0.001}},
    },
}


# Those that a route names in `json_body`, and that FastAPI therefore does not see.
_BODY_MODELS: dict[type[BaseModel], None] = {JobRequest: None, Problem: None}


def json_body(
    model: type[BaseModel], examples: dict[str, Any], *, required: bool = True
) -> dict[str, Any]:
    _BODY_MODELS[model] = None
    content = {
        "schema": {"$ref": _REFERENCE.format(model=model.__name__)},
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": required, "content": {"application/json": content}}}


def problems(descriptions: dict[int | str, str]) -> dict[int | str, dict[str, Any]]:
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
    return {
        status: {"description": description, "content": content}
        for status, description in (descriptions | {"default": "Any other error."}).items()
    }


def complete_document(app: FastAPI, public_paths: Collection[str]) -> None:
    inferred = app.openapi

    @cache
    def completed() -> dict[str, Any]:
        _, found = models_json_schema(
            [(model, "validation") for model in _BODY_MODELS], ref_template=_REFERENCE
        )
        document = inferred()
        components = document["components"]
        components["schemas"] = dict(sorted((found["$defs"] | components["schemas"]).items()))
        components["securitySchemes"] = {"key": _API_KEY}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                operation["security"] = [] if path in public_paths else [{"key": []}]
        return document

    app.openapi = completed  # type: ignore[method-assign]
