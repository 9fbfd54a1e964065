"""The OpenAPI description. Bodies are read by Rerail's own readers, so their schemas are added here."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from services.api import examples, problems
from services.api.guard import takes_a_key
from services.decisions import NewDecision
from services.dispatching import DaySettings
from services.orders import Marking
from services.resources import ProblemDocument
from services.what_if import WhatIf
from shared.disruption import Disruption
from shared.scenario import Scenario

SCHEMAS = "#/components/schemas/"
BODIES = (Scenario, Disruption, WhatIf, NewDecision, Marking, DaySettings, ProblemDocument)
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "The `If-None-Match` tag is still current."}}


def json_body(kind: type[BaseModel]) -> dict[str, Any]:
    """A route's `openapi_extra`, for a JSON body."""
    named = {name: {"value": value} for name, value in examples.REQUESTS[kind.__name__].items()}
    content = {"application/json": {"schema": {"$ref": SCHEMAS + kind.__name__}, "examples": named}}
    return {"requestBody": {"required": True, "content": content}}


def describe(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        description = get_openapi(title=app.title, version=app.version, summary=app.summary, routes=app.routes)
        _, bodies = models_json_schema([(kind, "validation") for kind in BODIES], ref_template=SCHEMAS + "{model}")
        schemas = description["components"]["schemas"]
        schemas.update(bodies["$defs"])
        for unused in ("HTTPValidationError", "ValidationError"):
            schemas.pop(unused, None)
        for name, example in examples.ANSWERS.items():
            schemas[name]["examples"] = [example]
        description["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for path, operations in description["paths"].items():
            for operation in operations.values():
                _add_errors_and_keys(path, operation)
        app.openapi_schema = description
    return app.openapi_schema


def _add_errors_and_keys(path: str, operation: dict[str, Any]) -> None:
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": SCHEMAS + "ProblemDocument"}}}
    operation["responses"].pop("422", None)
    operation["responses"]["4XX"] = {"description": "Refused; nothing has changed.", "content": content}
    if path not in ("/healthz", "/metrics"):
        operation["responses"]["503"] = {
            "description": "The store is away or full; see `Retry-After`.",
            "content": content,
        }
    if takes_a_key(path):
        operation["security"] = [{"key": []}]
