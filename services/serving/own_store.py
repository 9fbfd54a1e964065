"""Running the embedded store on a data directory that no other service may use meanwhile."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from redis import BusyLoadingError, RedisError

from services.serving.children import STOP_SECONDS, Child, kept_running, wait_until
from services.settings import Settings
from services.store import embedded
from services.store.connection import Store
from shared.errors import InputError

START_SECONDS = 20


@contextmanager
def embedded_store(settings: Settings, store: Store) -> Iterator[None]:
    folder = settings.data_dir
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            ours, stores = (stack.enter_context((folder / name).open("ab")) for name in ("serve.lock", "store.lock"))
            command = embedded.command(folder)
        except OSError as error:
            raise InputError.at("", f"cannot be the data directory: {error.strerror}", str(folder)) from None
        if not wait_until(lambda: _lock(ours), 1):
            raise InputError.at("", "is in use by another rerail serve", str(folder))
        # The store inherits the second lock, so two can never write to the same files, even after a SIGKILL.
        if not wait_until(lambda: _lock(stores) or _stop_the_orphan(store), STOP_SECONDS):
            raise InputError.at("", "is still in use by the store of an earlier rerail serve", str(folder))
        child = Child("store", command, keeps_open=[stores.fileno()])
        stack.enter_context(kept_running(child))
        _wait_for(child, store, settings)
        yield


def _lock(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _stop_the_orphan(store: Store) -> bool:
    with suppress(RedisError):
        store.shutdown()
    return False


def _wait_for(child: Child, store: Store, settings: Settings) -> None:
    first = child.process

    def answers() -> bool:
        try:
            return bool(store.ping())
        except BusyLoadingError:
            return True  # The API answers 503 until the data is loaded.
        except RedisError:
            return False

    if not wait_until(lambda: answers() or first.poll() is not None, START_SECONDS) or first.poll() is not None:
        path = embedded.log_path(settings.data_dir)
        last_words = path.read_text(errors="replace").splitlines()[-2:] if path.exists() else []
        raise InputError.at("", f"the embedded store did not start: {' '.join(last_words)}", str(path))
