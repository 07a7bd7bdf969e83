"""Where the `trimtab` command starts."""

import atexit
import gc
import os
import sys
import threading


def main() -> None:
    # Our matrices are small, and idle BLAS threads spin on cores that `--workers` did not ask
    # for. This must be set before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Searching them for it, as they come and again on
    # the way out, would take a third of a short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    statuses: list[int] = []
    atexit.register(_end_beside_computations, statuses)  # early, so that it runs late
    from trimtab.cli.interrupts import end_at_second_interrupt

    end_at_second_interrupt()
    from trimtab.cli.main import main as run

    try:
        run()
    except SystemExit as stop:
        statuses += [stop.code] if isinstance(stop.code, int) else []
        raise


def _end_beside_computations(statuses: list[int]) -> None:
    """The usual way out frees the compiler's memory, and aborts if a thread is still compiling."""
    if statuses and any(thread.name == "computing" for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(statuses[0])


if __name__ == "__main__":
    main()
