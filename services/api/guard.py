"""The gate before every route: Host and Origin, keys, roles and rates.

Under `/v1` and at `/metrics`, reading takes the role `read` and anything else `dispatch`, so a new route is closed by
default. The role `feed` gets only to the routes that take realtime messages. Other paths hold no data and take no key.
"""

import ipaddress
import math
import re
import time
from collections import Counter

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from services.api.keys import Keyring, may
from services.api.problems import RETRY_SOON, HttpProblem
from services.api.rates import RateLimit
from services.logs import log
from services.resources import Caller, Role
from services.settings import Settings
from services.store.refusals import Replaced

ANYONE = Caller(name=None, role="admin")
"""The caller of a service that has no keys."""

WRONG_KEYS_PER_SECOND = 20
_TAKES_REALTIME = re.compile(r"/v1/days/[^/]+/disruptions|/v1/realtime")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def takes_a_key(path: str) -> bool:
    return path.startswith(("/v1/", "/metrics"))


def require(caller: Caller, role: Role) -> None:
    if not may(caller, role):
        raise HttpProblem(403, "role-too-low", f"this takes the role {role}, and the key has {caller.role}")


def require_readable(keyring: Keyring) -> None:
    if keyring.unreadable:
        detail = "the keys file cannot be read, so no key is accepted; the service's log says why"
        raise HttpProblem(503, "keys-unreadable", detail, {"Retry-After": "1"})


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, keyring: Keyring, answers: Counter[int]) -> None:
        self.app, self.keyring, self.answers = app, keyring, answers
        self.reads, self.writes = RateLimit(settings.reads_per_second), RateLimit(settings.writes_per_second)
        self.wrong_keys = RateLimit(WRONG_KEYS_PER_SECOND)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        began, status = time.monotonic(), 500

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            await _again_if_replaced(self._app_for(scope), scope, receive, answer)
        finally:
            self.answers[status] += 1
            if status != 429 and (status in (401, 403, 500) or not _only_reads(scope)):
                _log(scope, status, time.monotonic() - began)

    def _app_for(self, scope: Scope) -> ASGIApp:
        try:
            self._admit(scope, Headers(scope=scope))
        except HttpProblem as problem:
            return problem.response()
        return self.app

    def _admit(self, scope: Scope, headers: Headers) -> None:
        keys_required = self.keyring.required
        if not keys_required:
            _refuse_other_sites(headers)
        if not takes_a_key(scope["path"]):
            return
        caller = scope["caller"] = self._holder(scope, headers) if keys_required else ANYONE
        _keep_to(self.reads if _only_reads(scope) else self.writes, caller.name or _address(scope))
        if scope["path"] != "/v1/me":
            require(caller, _role_for(scope))

    def _holder(self, scope: Scope, headers: Headers) -> Caller:
        require_readable(self.keyring)
        authorization = headers.get("authorization", "")
        if caller := self.keyring.holder(authorization):
            return caller
        _keep_to(self.wrong_keys, _address(scope))
        detail = "the key is not known" if authorization else "send a key as `Authorization: Bearer KEY`"
        raise HttpProblem(401, "key-required", detail, {"WWW-Authenticate": 'Bearer realm="rerail"'})


async def _again_if_replaced(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """A request that writes has had its body read, so only its sender can repeat it."""
    while True:
        try:
            return await app(scope, receive, send)
        except Replaced as error:
            if not _only_reads(scope):
                app = HttpProblem(503, "plan-replaced", f"{error}; try again", RETRY_SOON).response()


def _role_for(scope: Scope) -> Role:
    if _only_reads(scope):
        return "read"
    return "feed" if scope["method"] == "POST" and _TAKES_REALTIME.fullmatch(scope["path"]) else "dispatch"


def _refuse_other_sites(headers: Headers) -> None:
    """Without keys, only these headers tell the operator's own pages from a site that is open in the same browser."""
    host = headers.get("host", "").lower()
    match = _HOST.fullmatch(host)
    if not (match and is_loopback(match[1] or match[2])):
        raise HttpProblem(
            403, "foreign-host", "with no keys, the service answers only as localhost or a loopback address"
        )
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        raise HttpProblem(403, "foreign-origin", "with no keys, the service answers no page but its own")


def _keep_to(limit: RateLimit, caller: str) -> None:
    if seconds := limit.seconds_to_wait(caller):
        detail = f"more than {limit.per_second:g} such requests a second"
        raise HttpProblem(429, "too-many-requests", detail, {"Retry-After": str(math.ceil(seconds))})


def _only_reads(scope: Scope) -> bool:
    return scope["method"] in ("GET", "HEAD")


def _address(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else ""


def _log(scope: Scope, status: int, seconds: float) -> None:
    """The route's pattern stands for the path, and the query is left out: a caller may have put a key in either."""
    fields = {
        "method": scope["method"],
        "route": getattr(scope.get("route"), "path", None),
        "status": status,
        "ms": round(seconds * 1000, 1),
        "caller": scope["caller"].name if "caller" in scope else None,
        "address": _address(scope),
        "job_id": scope.get("job_id"),
    }
    log.info("request", extra=fields)
