"""The console's own routes. They hold no data and take no key; all that it shows comes from the public API."""

import hashlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response

from services.api import polling
from services.console.page import LOCKED_DOWN, STATIC, STYLES, d3_script, page

POLICY = f"{LOCKED_DOWN}; script-src 'self'; style-src 'self'; connect-src 'self'; frame-ancestors 'none'"
# Not from `mimetypes`, which on Windows reads the registry and may call a script plain text.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


def serve_console(app: FastAPI) -> None:
    """A route for each file, so that no request can name a path on disk."""
    files: dict[str, Path] = {
        path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in MEDIA_TYPES
    }
    for name, path in (files | {"d3.js": d3_script()}).items():
        app.add_route(f"/console/{name}", _fixed(path.read_bytes(), MEDIA_TYPES[path.suffix]), include_in_schema=False)
    assets = [
        *(f'<link rel="stylesheet" href="console/{name}">' for name in STYLES),
        '<script defer src="console/d3.js"></script>',
        '<script type="module" src="console/console.js"></script>',
        *(f'<link rel="modulepreload" href="console/{name}">' for name in sorted(files) if _is_imported(name)),
    ]
    app.add_route("/", _fixed(page(assets).encode(), "text/html"), include_in_schema=False)


def _is_imported(name: str) -> bool:
    return name.endswith(".js") and "/" in name


def _fixed(content: bytes, media_type: str) -> Callable[[Request], Awaitable[Response]]:
    tag = hashlib.sha256(content).hexdigest()[:20]
    headers = {
        "ETag": f'"{tag}"',
        "Cache-Control": "no-cache",
        "Content-Security-Policy": POLICY,
        "Referrer-Policy": "same-origin",
    }

    async def answer(request: Request) -> Response:
        if polling.has(request, tag):
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=media_type)

    return answer
