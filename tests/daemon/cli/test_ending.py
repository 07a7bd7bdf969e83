"""A computation that nobody waits for cannot spoil the end of the process."""

import subprocess
import sys

# The C library's exit handler stands for the compiler's, which aborts while it is in use.
PROGRAM = """
import asyncio, contextlib, ctypes, sys, time
import trimtab.cli.main
from trimtab.__main__ import main
from trimtab.engine.tasks import in_thread

def command():
    libc = ctypes.CDLL(None)
    libc.__cxa_atexit(libc.abort, None, None)
    with contextlib.suppress(TimeoutError):
        asyncio.run(asyncio.wait_for(in_thread(time.sleep, 600), 0.5))
    print("stopped", end="")
    sys.exit(3)

trimtab.cli.main.main = command
main()
"""


def test_status_and_output_are_kept_while_a_thread_still_computes():
    ended = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=False)
    assert (ended.returncode, ended.stdout) == (3, b"stopped")
