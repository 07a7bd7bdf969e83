"""A second Ctrl-C ends the process, whatever it is doing."""

import os
import signal
import threading
import time

_SAME_PRESS_SECONDS = 0.05  # a wrapper such as `timeout` can deliver one Ctrl-C twice
_UNWINDING_SECONDS = 0.3  # for an ordinary exit, which tidies up, to get there first
_SHOW_CURSOR = b"\x1b[?25h\n"  # a progress bar hides it


def end_at_second_interrupt() -> None:
    """Python's own handlers wait for a compiled kernel or a solver to return, so a thread listens.

    An event loop that handles signals, as the daemon's does, takes them over from it.
    """
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)
    threading.Thread(target=_listen, args=(heard,), name="interrupts", daemon=True).start()


def _listen(pipe: int) -> None:
    def next_interrupt() -> float:
        while os.read(pipe, 1)[0] != signal.SIGINT:
            pass
        return time.monotonic()

    first = next_interrupt()
    while next_interrupt() - first < _SAME_PRESS_SECONDS:
        pass
    time.sleep(_UNWINDING_SECONDS)
    if os.isatty(2):
        os.write(2, _SHOW_CURSOR)
    os._exit(128 + signal.SIGINT)
