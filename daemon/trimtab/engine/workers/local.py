"""Worker processes on this machine, each replaced when it crashes, hangs or outgrows its memory.

They are started afresh, because forking a live gRPC server hangs. The standard process pool
cannot end one bad worker without failing the jobs of all the others.
"""

import asyncio
import contextlib
import pickle
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import psutil

from trimtab.config.daemon import WorkerPool
from trimtab.engine.tasks import in_thread
from trimtab.engine.workers import worker_process
from trimtab_model import TrimtabError

R = TypeVar("R")

FAILURE_CAUSES = ("input", "error", "crash", "timeout", "memory")
_CHECK_SECONDS = 0.25


class JobFailed(TrimtabError):
    def __init__(self, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause  # one of FAILURE_CAUSES


class Workers(Protocol):
    replaced: Counter[str]  # by cause

    async def run(self, seconds: float, function: Callable[..., R], *arguments: Any) -> R:
        """Call a function elsewhere. It should need about `seconds`. Raises `JobFailed`."""

    async def close(self) -> None: ...


class LocalWorkers:
    def __init__(self, settings: WorkerPool) -> None:
        self.replaced: Counter[str] = Counter()
        self._settings = settings
        self._slots = asyncio.Semaphore(settings.count)
        self._idle: list[asyncio.subprocess.Process] = []

    async def run(self, seconds: float, function: Callable[..., R], *arguments: Any) -> R:
        async with self._slots:
            call = await in_thread(worker_process.frame, (function, arguments))
            worker = await self._take_worker()
            try:
                status, value = await self._supervise(worker, call, seconds)
            except BaseException as failure:
                await _end(worker)
                if isinstance(failure, JobFailed):
                    self.replaced[failure.cause] += 1
                raise
            self._idle.append(worker)
        if status != "done":
            raise JobFailed(status, value)
        return cast(R, value)

    async def close(self) -> None:
        while self._idle:
            await _end(self._idle.pop())

    async def _take_worker(self) -> asyncio.subprocess.Process:
        while self._idle:
            if (worker := self._idle.pop()).returncode is None:
                return worker
            self.replaced["crash"] += 1
        pipe = asyncio.subprocess.PIPE
        # -P keeps the working directory, which may hold anything, off the import path.
        command = sys.executable, "-P", "-m", worker_process.__name__
        try:
            # At its limit a reader pauses, and then never sees a killed worker's pipe close.
            return await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, limit=sys.maxsize
            )
        except OSError as error:
            raise JobFailed("crash", f"cannot start a worker: {error}") from None

    async def _supervise(
        self, worker: asyncio.subprocess.Process, call: bytes, seconds: float
    ) -> tuple[str, Any]:
        allowed = seconds + self._settings.grace_seconds
        reply = asyncio.create_task(_exchange(worker, call))
        try:
            async with asyncio.timeout(allowed):
                while not reply.done():
                    await asyncio.wait([reply], timeout=_CHECK_SECONDS)
                    if _resident_bytes(worker.pid) > self._settings.max_memory_bytes:
                        raise JobFailed("memory", "the worker passed workers.max_memory_bytes")
            return reply.result()
        except TimeoutError:
            hint = "on a slow machine, raise workers.grace_seconds"
            raise JobFailed(
                "timeout", f"the worker gave no answer in {allowed:g} s; {hint}"
            ) from None
        except (asyncio.IncompleteReadError, ConnectionError):
            raise JobFailed("crash", f"the worker died with status {await worker.wait()}") from None
        finally:
            reply.cancel()


async def _exchange(worker: asyncio.subprocess.Process, call: bytes) -> tuple[str, Any]:
    assert worker.stdin is not None
    assert worker.stdout is not None
    worker.stdin.write(call)
    await worker.stdin.drain()
    (size,) = worker_process.LENGTH.unpack(
        await worker.stdout.readexactly(worker_process.LENGTH.size)
    )
    status, value = pickle.loads(await worker.stdout.readexactly(size))
    return status, value


def _resident_bytes(pid: int) -> int:
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0


async def _end(worker: asyncio.subprocess.Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        worker.kill()
    await worker.wait()
