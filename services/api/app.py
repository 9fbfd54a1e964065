"""The FastAPI application."""

import gc
import importlib
import pkgutil
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware

from services.api import routes
from services.api.context import ApiContext
from services.api.description import describe
from services.api.guard import Guard
from services.api.problems import answer_errors_as_problems
from services.console.serving import serve_console

YOUNG_OBJECTS = 20_000
"""Python looks for cycles after this many new objects. At its default, a busy second has a pause for all open days."""
SWITCH_SECONDS = 0.001
"""A change makes several trips to the store while others queue behind it, and after each it must get the GIL back."""


def create_app(service: ApiContext) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        gc.freeze()  # Or each full collection walks the imported libraries, and holds up every request meanwhile.
        gc.set_threshold(YOUNG_OBJECTS)
        sys.setswitchinterval(SWITCH_SECONDS)
        service.notifier.start()
        yield
        service.notifier.closing = True

    app = FastAPI(
        title="Rerail",
        summary="Recover rolling stock schedules and depot plans together.",
        version=version("rerail"),
        lifespan=lifespan,
        docs_url=None,  # FastAPI's pages would run scripts from another site on the service's origin.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.openapi = partial(describe, app)  # type: ignore[method-assign]
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    serve_console(app)
    answer_errors_as_problems(app, embedded_store=service.settings.redis_url is None)
    app.add_middleware(GZipMiddleware, minimum_size=1024, compresslevel=3)
    app.add_middleware(Guard, settings=service.settings, keyring=service.keyring, answers=service.answers)
    return app
