"""The task that a Dask worker runs for each job.

Dask cannot end a task, which is a thread. So each thread keeps one supervised process, exactly as
the daemon does on its own machine. Only plain values cross, and `run` keeps its name and its first
argument in every release, so that two releases can always tell that they differ.
"""

import asyncio
import pickle
import socket
import sys
import threading
from importlib.metadata import version

from trimtab.config.daemon import WorkerPool
from trimtab.engine.workers.local import JobFailed, LocalWorkers

STARTS = "trimtab-starts"  # the Dask topic on which each attempt at a job announces its key
RELEASE = f"Trimtab {version('trimtab')} on Python {sys.version_info[0]}.{sys.version_info[1]}"

# "done" and the pickled result, or a cause and a reason; then the processes replaced, by cause.
Reply = tuple[str, bytes | str, dict[str, int]]


class _Slot(threading.local):
    """One Dask thread's process, kept between jobs because loading the kernels takes time."""

    def __init__(self) -> None:
        self.runner = asyncio.Runner()
        self.pools: dict[str, LocalWorkers] = {}

    async def pool(self, settings: str) -> LocalWorkers:
        if settings not in self.pools:
            while self.pools:
                await self.pools.popitem()[1].close()
            self.pools[settings] = LocalWorkers(WorkerPool.model_validate_json(settings))
        return self.pools[settings]


_slot = _Slot()


def run(release: str, job: tuple[str, str, float, bytes]) -> Reply:
    from distributed import get_worker

    if release != RELEASE:
        reason = f"the versions differ: {socket.gethostname()} has {RELEASE}, not {release}"
        return "error", reason, {}
    key, settings, seconds, call = job
    get_worker().log_event(STARTS, key)
    return _slot.runner.run(_supervised(settings, seconds, call))


async def _supervised(settings: str, seconds: float, call: bytes) -> Reply:
    pool = await _slot.pool(settings)
    pool.replaced.clear()
    try:
        return "done", await pool.run(seconds, _call, call), dict(pool.replaced)
    except JobFailed as failure:
        return failure.cause, str(failure), dict(pool.replaced)


def _call(call: bytes) -> bytes:
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)
