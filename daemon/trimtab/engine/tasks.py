"""Ways to run work beside the event loop."""

import asyncio
import functools
import logging
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

log = logging.getLogger(__name__)


async def in_thread(function: Callable[P, R], *arguments: P.args, **keywords: P.kwargs) -> R:
    """Like `asyncio.to_thread`, except that a long computation never delays shutdown."""
    future: Future[R] = Future()
    future.set_running_or_notify_cancel()

    def compute() -> None:
        try:
            future.set_result(function(*arguments, **keywords))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=compute, name="computing", daemon=True).start()
    return await asyncio.wrap_future(future)


def uninterrupted(
    function: Callable[P, Coroutine[Any, Any, R]],
) -> Callable[P, Coroutine[Any, Any, R]]:
    """Finish even if the caller is cancelled, so that memory never disagrees with the disk."""

    @functools.wraps(function)
    async def shielded(*arguments: P.args, **keywords: P.kwargs) -> R:
        return await asyncio.shield(function(*arguments, **keywords))

    return shielded


class Tasks:
    """Background tasks that end together. One that fails is logged, and the rest go on."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._finished)

    async def stop(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        if not task.cancelled() and task.exception() is not None:
            log.error("a background task failed", exc_info=task.exception())
