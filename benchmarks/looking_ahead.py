"""The forecast's accuracy, and 50 jobs over four weeks at 315 routers."""

import random
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.common import DATA, peak_megabytes, print_table, repetita, timed
from trimtab.advisors.calendar.planner import calendar_of
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model.jobs import Job
from trimtab_model.routing import simulate
from trimtab_solvers import Limits
from trimtab_solvers.calendar import CalendarProblem, Outlook
from trimtab_solvers.forecast import fit

NOW = datetime(2027, 1, 4, tzinfo=UTC)
HOUR = timedelta(hours=1)


def accuracy():
    for name, topology, demands in (
        ("abilene", ["links.csv"], "week-hourly.csv"),
        ("carrier", ["isis.txt", "routing.toml"], "three-weeks.csv.gz"),
    ):
        network = read_topology([Document.open(DATA / name / file) for file in topology])
        forecast = fit(read_demands(Document.open(DATA / name / demands), network))
        growth = f"{np.expm1(forecast.growth.total):.2%}" if forecast.growth else "not fitted"
        test = forecast.backtest
        yield name, growth, test.hours, f"{test.error:.2%}", f"{test.error_of_yesterday:.2%}"


def two_weeks(network, peak):
    """Hourly and noisy, with the busiest link near 75% each evening."""
    rng, scale = np.random.default_rng(0), 0.75 / simulate(network, peak).max_utilization
    for hour in range(-336, 0):
        level = scale * (0.7 + 0.3 * np.cos((hour - 20) * np.pi / 12)) * 1.35 ** (hour / 8766)
        noise = rng.lognormal(0, 0.05, len(peak.rates_bps))
        yield replace(peak, rates_bps=peak.rates_bps * level * noise, time=NOW + hour * HOUR)


def fifty_jobs(network, busiest, movable):
    """A fifth take out a router, and two fifths one of the 40 busiest links."""
    rng = random.Random(0)
    for number in range(50):
        links = [network.links[k] for k in busiest] if number % 5 < 3 else network.links
        link, hours = rng.choice(links), rng.randint(2, 6)
        out = {"links": (link.id,)} if number % 5 else {"routers": (link.source,)}
        if number < movable:
            times = {"hours": hours, "earliest": NOW, "latest": NOW + 672 * HOUR}
        else:
            start = NOW + rng.randrange(666) * HOUR
            times = {"start": start, "end": start + hours * HOUR}
        yield Job(name=f"job {number}", **out, **times)


def at_315_routers():
    network, peak = repetita("rf1239")
    series = list(two_weeks(network, peak))
    busiest = np.argsort(-simulate(network, peak).load_bps / network.capacities)[:40]
    for movable in (25, 50):
        jobs, began = list(fifty_jobs(network, busiest, movable)), time.process_time()
        found, seconds = timed(
            calendar_of, CalendarProblem(network, Outlook(series), jobs), Limits()
        )
        cpu, megabytes = time.process_time() - began, round(peak_megabytes())
        placed, safe = (sum(getattr(job, key) for job in found.jobs) for key in ("placed", "safe"))
        yield movable, placed, safe, found.optimal, cpu, seconds, megabytes


if __name__ == "__main__":
    print_table(
        ("To place", "Placed", "Safe", "Optimal", "CPU seconds", "Seconds", "Peak MB"),
        at_315_routers(),
    )
    print_table(
        ("History", "Growth", "Hours held back", "Error", "Same hour yesterday"), accuracy()
    )
