"""The flags that send a command's work to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from trimtab_model import InputError

_PANEL = "Cluster"


@dataclass(frozen=True, kw_only=True)
class ClusterFlags:
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Work on this Dask cluster.", rich_help_panel=_PANEL),
    ] = None
    scheduler_ca: Annotated[
        Path | None,
        Option(metavar="FILE", help="The cluster's authority, for TLS.", rich_help_panel=_PANEL),
    ] = None
    scheduler_certificate: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your certificate from it.", rich_help_panel=_PANEL),
    ] = None
    scheduler_key: Annotated[
        Path | None,
        Option(metavar="FILE", help="That certificate's private key.", rich_help_panel=_PANEL),
    ] = None

    def __post_init__(self) -> None:
        files = (self.scheduler_ca, self.scheduler_certificate, self.scheduler_key)
        if any(files) and not (all(files) and self.scheduler):
            raise InputError(
                "TLS needs all of --scheduler, --scheduler-ca, --scheduler-certificate "
                "and --scheduler-key"
            )

    @contextmanager
    def executor(self) -> Iterator[Executor | None]:
        """None if the work is to stay on this machine."""
        if self.scheduler is None:
            yield None
            return
        from trimtab.config.daemon import Tls, WorkerPool
        from trimtab.engine.workers.cluster import ClusterExecutor

        certificate, key, tls = self.scheduler_certificate, self.scheduler_key, None
        if certificate and key:
            tls = Tls(certificate=certificate, key=key, client_ca=self.scheduler_ca)
        with ClusterExecutor(WorkerPool(scheduler=self.scheduler, tls=tls)) as executor:
            yield executor
