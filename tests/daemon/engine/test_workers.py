import asyncio
import os
import time

import psutil
import pytest

from trimtab.config.daemon import WorkerPool
from trimtab.engine.workers.local import JobFailed, LocalWorkers
from trimtab_adapters.spelling.values import parse_rate

HOG = "import time; held = b'x' * 400_000_000; time.sleep(600)"


@pytest.mark.parametrize(
    ("cause", "seconds", "call", "is_replaced"),
    [
        ("crash", 120, (os._exit, 3), True),
        ("timeout", 0, (time.sleep, 600), True),
        ("memory", 120, (exec, HOG), True),
        ("input", 120, (parse_rate, "fast"), False),
        ("error", 120, (divmod, 1, 0), False),
    ],
)
def test_a_failed_job_names_its_cause_and_the_next_job_runs(cause, seconds, call, is_replaced):
    async def story():
        workers = LocalWorkers(WorkerPool(count=1, grace_seconds=0.1, max_memory_bytes=300 * 2**20))
        first = await workers.run(120, os.getpid)
        with pytest.raises(JobFailed) as failure:
            await workers.run(seconds, *call)
        await workers.run(120, print, "a library's chatter")
        second = await workers.run(120, os.getpid)
        await workers.close()
        assert failure.value.cause == cause
        assert (first != second, workers.replaced[cause]) == (is_replaced, is_replaced)
        assert not psutil.pid_exists(first)
        assert not psutil.pid_exists(second)

    asyncio.run(story())


def test_a_job_can_be_abandoned_in_the_middle_of_a_long_reply():
    async def story():
        workers = LocalWorkers(WorkerPool(count=1))
        pid = await workers.run(120, os.getpid)
        received = workers._idle[0].stdout._buffer
        job = asyncio.create_task(workers.run(120, bytes, 50_000_000))
        while len(received) < 1_000_000:
            await asyncio.sleep(0)
        job.cancel()
        await asyncio.wait([job], timeout=60)
        assert (job.cancelled(), psutil.pid_exists(pid)) == (True, False)

    asyncio.run(story())
