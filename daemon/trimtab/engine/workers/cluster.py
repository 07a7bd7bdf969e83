"""Workers on other machines, reached through a Dask scheduler."""

import asyncio
import contextlib
import logging
import pickle
import ssl
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from math import inf
from typing import Any, ParamSpec, TypeVar, cast

from pydantic import ValidationError

from trimtab.config.daemon import Listener, Tls, WorkerPool
from trimtab.engine.tasks import in_thread
from trimtab.engine.workers import cluster_job, pickling
from trimtab.engine.workers.local import JobFailed, LocalWorkers, Workers
from trimtab_adapters import Document
from trimtab_model import InputError, TrimtabError

P = ParamSpec("P")
R = TypeVar("R")

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10.0
_PATIENCE_SECONDS = 60.0  # with a scheduler that is silent, or that has no workers
_CHECK_SECONDS = 1.0
_CLOSE_SECONDS = 3.0


def workers_for(settings: WorkerPool) -> Workers:
    """Checks the settings, but starts and contacts nothing until the first job."""
    if settings.scheduler is None and settings.tls is not None:
        raise InputError("workers.tls needs workers.scheduler")
    return LocalWorkers(settings) if settings.scheduler is None else ClusterWorkers(settings)


class ClusterWorkers:
    """A job that finds the connection gone makes a new one."""

    def __init__(self, settings: WorkerPool) -> None:
        _load_dask()
        self.replaced: Counter[str] = Counter()
        self._address = _address(settings)
        self._security = _security(settings.tls)
        self._limits = settings.model_dump_json(include={"max_memory_bytes", "grace_seconds"})
        self._connection: _Connection | None = None
        self._starts: dict[str, int] = {}  # by the key of each job under way

    async def run(self, seconds: float, function: Callable[..., R], *arguments: Any) -> R:
        call = await in_thread(pickling.dumps, (function, arguments))
        if self._connection is None or self._connection.end.done():
            self._connection = _Connection(self._address, self._security, self._note_start)
        key = f"trimtab-{uuid.uuid4().hex}"
        self._starts[key] = 0
        try:
            status, value, replaced = await self._connection.ask(
                key, (key, self._limits, seconds, call)
            )
        finally:
            del self._starts[key]
        self.replaced.update(replaced)
        if isinstance(value, str):
            raise JobFailed(status, value)
        return cast(R, await in_thread(pickle.loads, value))

    async def close(self) -> None:
        if self._connection is not None:
            await self._connection.close()

    def _note_start(self, event: tuple[float, str]) -> None:
        """Dask starts a job again, silently, when its worker is lost."""
        _, key = event
        if key in self._starts:
            self._starts[key] += 1
            if self._starts[key] > 1:
                self.replaced["crash"] += 1
                log.warning("a Dask worker was lost, and its job has started again on another")


class ClusterExecutor(Executor):
    """The same workers for code without an event loop. Calls have no time limit."""

    def __init__(self, settings: WorkerPool) -> None:
        self._workers = ClusterWorkers(settings)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def submit(self, fn: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        job = self._workers.run(inf, partial(fn, *args, **kwargs))
        return asyncio.run_coroutine_threadsafe(job, self._loop)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Calls that have not finished are abandoned."""
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _close(self) -> None:
        await self._workers.close()
        rest = asyncio.all_tasks() - {asyncio.current_task()}
        for task in rest:
            task.cancel()
        await asyncio.gather(*rest, return_exceptions=True)


class _Connection:
    """One Dask client, from the first attempt to connect until the cluster is of no more use."""

    def __init__(self, address: str, security: Any, on_start: Callable[[Any], None]) -> None:
        self._address, self._security, self._on_start = address, security, on_start
        self._client: Any = None
        self._connected = asyncio.Event()
        self.end: asyncio.Future[str] = asyncio.get_running_loop().create_future()  # and why
        self._life = asyncio.create_task(self._live())

    async def ask(self, key: str, job: object) -> cluster_job.Reply:
        reply = asyncio.create_task(self._submit(key, job))
        try:
            either: list[asyncio.Future[Any]] = [reply, self.end]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if reply.done() and not reply.cancelled():
                return reply.result()
            raise JobFailed("crash", await asyncio.shield(self.end))
        finally:
            reply.cancel()

    async def close(self) -> None:
        self._finish("was left")
        self._life.cancel()
        await asyncio.wait([self._life])

    async def _submit(self, key: str, job: object) -> cluster_job.Reply:
        from distributed import KilledWorker

        await self._connected.wait()
        task = None
        try:
            task = self._client.submit(cluster_job.run, cluster_job.RELEASE, job, key=key)
            return cast(cluster_job.Reply, await task)
        except KilledWorker:
            return "crash", "every Dask worker that took the job was lost", {"crash": 1}
        except Exception as error:
            if task is None or task.cancelled() or isinstance(error, OSError):
                self._finish("has gone away")
                return "crash", self.end.result(), {}
            needs = f"the Dask scheduler and every worker need {cluster_job.RELEASE}"
            return "error", f"{needs}: {_root_cause(error)}", {}
        finally:
            if task is not None:
                task.release()

    async def _live(self) -> None:
        from distributed import Client

        try:
            self._client = Client(
                self._address,
                security=self._security,
                timeout=_CONNECT_SECONDS,
                asynchronous=True,
                set_as_default=False,
            )
            await self._client
            self._client.subscribe_topic(cluster_job.STARTS, self._on_start)
            self._connected.set()
            log.info("connected to the Dask scheduler at %s", self._address)
            self._finish(await self._watch())
        except Exception as error:
            self._finish(f"cannot be reached: {_root_cause(error)}")
        finally:
            with contextlib.suppress(Exception):  # a scheduler that is away takes no farewell
                await asyncio.wait_for(self._client.close(), _CLOSE_SECONDS)

    async def _watch(self) -> str:
        """Returns what is wrong. Left alone, Dask would wait for ever."""
        staffed = time.monotonic()
        while self._client.status == "running" and not self.end.done():
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    if await self._client.nthreads():
                        staffed = time.monotonic()
            except TimeoutError:
                return f"has not answered for {_PATIENCE_SECONDS:g} s"
            if time.monotonic() - staffed > _PATIENCE_SECONDS:
                return f"has had no workers for {_PATIENCE_SECONDS:g} s"
            await asyncio.sleep(_CHECK_SECONDS)
        return "has gone away"

    def _finish(self, trouble: str) -> None:
        if not self.end.done():
            self.end.set_result(f"the Dask scheduler at {self._address} {trouble}")


def _load_dask() -> None:
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise TrimtabError(
            "a Dask scheduler needs the extra `cluster`: run `pip install '.[cluster]'` "
            "in Trimtab's source folder"
        ) from None
    # Its tracebacks repeat our one-line reasons, and jobs carry their inputs on purpose.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph")


def _address(settings: WorkerPool) -> str:
    scheme = "tls" if settings.tls else "tcp"
    given, _, place = (settings.scheduler or "").rpartition("://")
    try:
        is_loopback = Listener(listen=place).is_loopback
    except ValidationError:
        raise InputError(
            f"the scheduler's address {settings.scheduler!r} is not {scheme}://HOST:PORT"
        ) from None
    if given not in ("", scheme):
        means = "a certificate, a key and an authority"
        raise InputError(f"the scheduler's address starts tls:// with {means}, and tcp:// without")
    if not (settings.tls or is_loopback):
        raise InputError(
            f"a scheduler beyond loopback needs TLS: whoever can reach {place} could run code here"
        )
    return f"{scheme}://{place}"


def _security(tls: Tls | None) -> Any:
    from distributed import Security

    if tls is None:
        return Security(require_encryption=False)
    if tls.client_ca is None:
        raise InputError("workers.tls needs client_ca, the authority of the cluster's certificates")
    files = (tls.certificate, tls.key, tls.client_ca)
    for path in files:
        Document.open(path)
    try:
        context = ssl.create_default_context(cafile=tls.client_ca)
        context.load_cert_chain(tls.certificate, tls.key, password="")
    except ssl.SSLError:
        raise InputError(
            "{}, {} and {} are not a certificate, its unencrypted key and an authority, "
            "all in PEM".format(*files)
        ) from None
    return Security(
        require_encryption=True,
        tls_ca_file=str(tls.client_ca),
        tls_client_cert=str(tls.certificate),
        tls_client_key=str(tls.key),
    )


def _root_cause(error: BaseException) -> str:
    while isinstance(error.__cause__, Exception):
        error = error.__cause__
    if isinstance(error, TimeoutError):
        return "it does not answer"
    return " ".join(str(error).split()) or type(error).__name__
