"""Maintenance jobs as messages, and back."""

from typing import Any

from trimtab.core.wire import time_in, timestamp
from trimtab.v1 import calendar_pb2 as pb
from trimtab_model.jobs import Job

_TIMES = ("start", "end", "earliest", "latest")


def job_message(job: Job) -> pb.Job:
    times: dict[str, Any] = {name: timestamp(getattr(job, name)) for name in _TIMES}
    return pb.Job(**vars(job) | times)


def job_from(message: pb.Job) -> Job:
    return Job(
        name=message.name,
        links=tuple(message.links),
        routers=tuple(message.routers),
        srlgs=tuple(message.srlgs),
        circuits=tuple(message.circuits),
        start=time_in(message, "start"),
        end=time_in(message, "end"),
        hours=message.hours if message.HasField("hours") else None,
        earliest=time_in(message, "earliest"),
        latest=time_in(message, "latest"),
        sequence=message.sequence if message.HasField("sequence") else None,
        cancelled=message.cancelled,
    )
