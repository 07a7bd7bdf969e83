"""Booked maintenance, one row for each job's name."""

from collections.abc import Iterable
from datetime import datetime
from sqlite3 import Connection

from trimtab.core.wire_jobs import job_from, job_message
from trimtab.v1 import calendar_pb2 as pb
from trimtab_model.jobs import Job


def booked(connection: Connection, network: str) -> list[Job]:
    """With cancelled notices, which keep an older one from booking the job again."""
    query = "SELECT message FROM bookings WHERE network = ? ORDER BY time, name"
    return [job_from(pb.Job.FromString(row)) for (row,) in connection.execute(query, (network,))]


def book(connection: Connection, network: str, jobs: Iterable[Job], now: datetime) -> None:
    connection.executemany(
        "INSERT INTO bookings VALUES (?, ?, ?, ?) ON CONFLICT (network, name) DO UPDATE SET"
        " message = excluded.message, time = iif(?, max(time, excluded.time), excluded.time)",
        (
            (
                network,
                job.name,
                (job.end or now).timestamp(),
                job_message(job).SerializeToString(),
                job.cancelled,
            )
            for job in jobs
        ),
    )


def expire(connection: Connection, before: datetime) -> None:
    connection.execute("DELETE FROM bookings WHERE time < ?", (before.timestamp(),))
