"""Ctrl-C, as a real signal to a real process."""

import signal
import subprocess
import sys
import time

import pytest

# As in a compiled kernel, no handler of Python's runs until the call returns.
STUCK = """
import hashlib, signal, trimtab.cli.main, trimtab.__main__
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
trimtab.cli.main.main = lambda: print(flush=True) or hashlib.pbkdf2_hmac("sha512", b"", b"", 10**9)
trimtab.__main__.main()
"""


def test_a_second_ctrl_c_ends_a_command_that_is_deep_in_compiled_code():
    with subprocess.Popen([sys.executable, "-c", STUCK], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
