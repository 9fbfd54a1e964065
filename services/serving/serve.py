"""Start the store, the workers and the API in order, and stop them in the opposite order."""

import os
import signal
import socket
import time
from contextlib import ExitStack, suppress
from types import FrameType

import uvicorn
from redis import RedisError

from services.api.app import create_app
from services.api.context import ApiContext
from services.api.guard import is_loopback
from services.api.keys import Keyring
from services.logs import log, start_logging
from services.serving.children import RERAIL, Child, kept_running
from services.settings import Settings
from services.store import layout, trouble
from services.store.connection import Store, connect
from services.store.inspection import inspect
from services.worker.process import worker_name
from shared.errors import InputError

WORKER_START_SECONDS = 60
LAST_REQUESTS_SECONDS = 5


class _Server(uvicorn.Server):
    def __init__(self, service: ApiContext) -> None:
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=65,
            timeout_graceful_shutdown=LAST_REQUESTS_SECONDS,
        )
        super().__init__(config)
        self.service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.service.notifier.closing = True
        super().handle_exit(sig, frame)


class _WorkerWatch:
    """Tells when a worker has stopped reporting to a store that takes writes."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.patience = store, settings.lease_seconds
        self.pid, self.report, self.deadline = 0, None, 0.0

    def __call__(self, pid: int) -> bool:
        now = time.monotonic()
        if pid != self.pid:
            self.pid, self.report, self.deadline = pid, None, now + WORKER_START_SECONDS
        try:
            trouble.probe(self.store)
            report = self.store.zscore(layout.WORKERS, worker_name(pid))
        except RedisError:
            self.deadline = now + WORKER_START_SECONDS
            return False
        if report and report != self.report:
            self.report, self.deadline = report, now + self.patience
        return now > self.deadline


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or Ctrl-C. The address is the one line on standard output."""
    start_logging(settings.log_level)
    keyring, store = Keyring(settings), connect(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        listener = running.enter_context(_listen(settings, keyring))
        if settings.redis_url is None:
            from services.serving.own_store import embedded_store  # It needs Unix; the rest does not.

            running.enter_context(embedded_store(settings, store))
        inspected = _inspect_if_there(store, settings)
        environment = os.environ | settings.as_environment()
        for _ in range(int(settings.redis_url is None) if settings.workers is None else settings.workers):
            worker = Child("worker", [*RERAIL, "worker"], environment, is_hung=_WorkerWatch(store, settings))
            running.enter_context(kept_running(worker))
        server = _Server(ApiContext(settings, store, keyring, inspected))
        host, port = listener.getsockname()[:2]
        print(f"Rerail is listening on http://{f'[{host}]' if ':' in host else host}:{port}", flush=True)
        server.run([listener])
    log.info("service stopped")


def _inspect_if_there(store: Store, settings: Settings) -> bool:
    try:
        inspect(store, settings)
    except RedisError:
        return False
    return True


def _listen(settings: Settings, keyring: Keyring) -> socket.socket:
    if not (keyring.required or is_loopback(settings.host)):
        cause = f"{settings.host} is not loopback, and there are no keys; make one with `rerail keys add NAME`"
        raise InputError.at("--host", cause)
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error.strerror)
        raise InputError.at("--port", f"cannot listen on {settings.host}:{settings.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener
