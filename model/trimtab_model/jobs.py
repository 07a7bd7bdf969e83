"""Maintenance: what is taken out of service, and when."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from trimtab_model.errors import InputError
from trimtab_model.failures import Failure, link_failure, router_failure, srlg_failure
from trimtab_model.network import Network

_LONGEST = timedelta(days=366)
_YEARS = range(1970, 2200)
_LONGEST_NAME = 500


@dataclass(frozen=True, kw_only=True)
class Job:
    """It has a `start` and an `end`, or else it is to be placed from `earliest` to `latest`."""

    name: str
    links: tuple[str, ...] = ()
    routers: tuple[str, ...] = ()
    srlgs: tuple[str, ...] = ()
    circuits: tuple[str, ...] = ()  # by a supplier's ids, which may match nothing
    start: datetime | None = None
    end: datetime | None = None
    hours: float | None = None
    earliest: datetime | None = None
    latest: datetime | None = None  # when it must be over
    sequence: int | None = None  # of a supplier's notice. A higher one replaces a lower
    cancelled: bool = False

    def __post_init__(self) -> None:
        if not 0 < len(self.name.strip()) <= _LONGEST_NAME:
            raise InputError(f"a job needs a name of 1 to {_LONGEST_NAME} characters")
        if not self.cancelled and (fault := self._fault()):
            raise InputError(f"job {self.name!r} {fault}")

    def _fault(self) -> str:
        if not (self.links or self.routers or self.srlgs or self.circuits):
            return "needs a link, a router or an srlg"
        is_fixed = bool(self.start or self.end)
        first, last = (self.start, self.end) if is_fixed else (self.earliest, self.latest)
        if first is None or last is None or not (is_fixed or self.hours is not None):
            return "needs a start and an end, or else hours, earliest and latest"
        if first.year not in _YEARS or last.year not in _YEARS:
            return f"needs times in the years {_YEARS[0]} to {_YEARS[-1]}"
        if last <= first:
            names = ("end", "start") if is_fixed else ("latest", "earliest")
            return (
                f"has its {names[0]}, {last:%F %R %Z}, at or before its {names[1]}, "
                f"{first:%F %R %Z}"
            )
        if last - first > _LONGEST:
            return f"spans more than {_LONGEST.days} days"
        room = (last - first) / timedelta(hours=1)
        if not is_fixed and not 1 / 3_600 <= (self.hours or 0) <= room:
            return (
                f"needs hours above 0 and within the {room:g} from earliest to latest, "
                f"not {self.hours:g}"
            )
        return ""

    def failures(self, network: Network) -> tuple[list[Failure], dict[str, InputError]]:
        """What it takes out, and the names that the network lacks."""
        found, missing = [], {}
        for names, find in (
            (self.links, link_failure),
            (self.routers, router_failure),
            (self.srlgs, srlg_failure),
            (self.circuits, _circuit_failure),
        ):
            for name in names:
                try:
                    found.append(find(network, name))
                except InputError as error:
                    missing[name] = error
        return found, missing

    def check(self, network: Network) -> None:
        """Raises `InputError` for an unknown name, unless it is a supplier's."""
        for name, error in self.failures(network)[1].items():
            if name not in self.circuits:
                raise InputError(f"job {self.name!r}: {error.cause}")


def newest(jobs: Iterable[Job]) -> list[Job]:
    """One for each name: the last, unless it is an older notice that came late."""
    kept: dict[str, Job] = {}
    for job in jobs:
        known = kept.get(job.name, job)
        are_notices = job.sequence is not None and known.sequence is not None
        if not are_notices or (job.sequence, job.cancelled) >= (known.sequence, known.cancelled):
            kept[job.name] = job
    return list(kept.values())


def _circuit_failure(network: Network, circuit_id: str) -> Failure:
    """Links have it as their id or as a tag. Suppliers vary its case and its spaces."""

    def plain(text: str) -> str:
        return "".join(text.casefold().split())

    wanted = plain(circuit_id)
    named = (k for k in network.links if wanted in map(plain, (k.id, k.circuit, *k.tags)))
    if not wanted or not (parts := [link_failure(network, link.id) for link in named]):
        raise InputError(f"no link has the circuit id {circuit_id!r}")
    links = sorted({index for part in parts for index in part.links})
    return Failure(parts[0].kind, parts[0].name, tuple(links))
