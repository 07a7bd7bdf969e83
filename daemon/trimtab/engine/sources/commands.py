"""Running a configured command, and leaving nothing of it behind.

Not through asyncio's subprocesses: cancelled as it starts, one waits for its grandchildren.
"""

import asyncio
import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

from trimtab.config.sources import PolicySettings, PollSettings
from trimtab.engine.tasks import in_thread
from trimtab_model import InputError

_CHUNK_BYTES = 2**16
_STDERR_BYTES = 1024
_REAP_SECONDS = 5


async def output_of(
    command: Sequence[str], name: str, settings: PollSettings | PolicySettings
) -> bytes:
    """Messages give `name` and never the arguments, which may hold a password."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=settings.directory,
            start_new_session=True,  # a group of its own, and no terminal to ask for a password at
        )
    except OSError as error:
        raise InputError(f"cannot run it: {error.strerror}", name) from None
    assert process.stdout is not None and process.stderr is not None
    output, limit = bytearray(), settings.max_bytes
    complaints = asyncio.create_task(_end_of(process.stderr))
    try:
        async with asyncio.timeout(settings.timeout_seconds):
            while chunk := await _read(process.stdout):
                output += chunk
                if len(output) > limit:
                    raise InputError(f"its output is larger than max_bytes, {limit:,}", name)
            if status := await in_thread(process.wait):
                how = f"exited with status {status}" if status > 0 else f"got signal {-status}"
                raise InputError(f"it {how}{_last_words(await complaints, command)}", name)
    except TimeoutError:
        raise InputError(f"it did not finish in {settings.timeout_seconds:g} s", name) from None
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        complaints.cancel()
        with process.stdout, process.stderr, suppress(subprocess.TimeoutExpired):
            await asyncio.wait([complaints])
            await in_thread(process.wait, _REAP_SECONDS)
    return bytes(output)


async def _read(pipe: IO[bytes]) -> bytes:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(pipe, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(pipe)
    return os.read(pipe.fileno(), _CHUNK_BYTES)


async def _end_of(pipe: IO[bytes]) -> bytes:
    end = b""
    while chunk := await _read(pipe):
        end = (end + chunk)[-_STDERR_BYTES:]
    return end


def _last_words(stderr: bytes, command: Sequence[str]) -> str:
    words = stderr.decode(errors="replace").strip().rpartition("\n")[2]
    for argument in sorted(command[1:], key=len, reverse=True):
        words = words.replace(argument, "...") if len(argument) >= 6 else words
    return ": " + "".join(filter(str.isprintable, words))[:200] if words else ""
