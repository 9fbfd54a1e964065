"""The `rerail` command. Start-up is most of a small solve, so each command imports what is slow only when it runs."""

import gc
import os
import time

STARTED = time.monotonic()


def main() -> None:
    gc.set_threshold(100_000)  # Imports and scenarios make many objects and little garbage.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's idle threads would only compete with the solver.
    from services.cli.app import run

    try:
        run()
    finally:
        gc.freeze()  # Spares the interpreter a last collection.
