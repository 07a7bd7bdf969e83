"""Where the `trimtab` command starts."""

import atexit
import gc
import os


def main() -> None:
    # Our matrices are small, and idle BLAS threads spin on cores that `--workers` did not ask
    # for. This must be set before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Searching them for it, as they come and again on
    # the way out, would take a third of a short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    from trimtab.cli.interrupts import end_at_second_interrupt

    end_at_second_interrupt()
    from trimtab.cli.main import main as run

    run()


if __name__ == "__main__":
    main()
