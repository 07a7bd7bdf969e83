"""The policies table, with a row for each segment list."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.reader import Column, Row, Table, has_columns
from trimtab_adapters.tables.writer import write_table
from trimtab_model import CandidatePath, InputError, Network, Policy, Segment, SegmentList, Steering
from trimtab_model.errors import located, unknown
from trimtab_model.policies import DEFAULT_PREFERENCE

COLUMNS = (
    Column("headend"),
    Column("endpoint", ("tailend",)),
    Column("segments", ("segment_list", "waypoints"), required=False),
    Column("weight", required=False),
    Column("steering", required=False),
    Column("name", ("policy", "policy_name"), required=False),
    Column("preference", required=False),
    Column("class", ("traffic_class",), required=False),
)
_LINK = "link:"  # before the id of a link, where a router has the same name
_MAX_WORDS = 8  # in one name


def is_policies(document: Document) -> bool:
    return has_columns(document, COLUMNS)


def overlay_policies(network: Network, document: Document, *, lenient: bool = False) -> Network:
    """If `lenient`, a name that the network lacks makes its list invalid, and is no error."""
    names = _Names(network, lenient)
    found: dict[Policy, dict[int, list[SegmentList]]] = {}
    for row in Table(document, COLUMNS, network):
        headend, endpoint = (row.parse(end, names.router) for end in ("headend", "endpoint"))
        steering = row.parse("steering", _steering)
        preference = row.integer("preference") if "preference" in row else DEFAULT_PREFERENCE
        with located(document.name, row.line):
            policy = Policy(
                headend=headend,
                endpoint=endpoint,
                name=row.text("name"),
                steering=steering,
                traffic_class=row.text("class"),
                paths=(),
            )
            path = CandidatePath((_segment_list(row, names, policy),), preference)
        found.setdefault(policy, {}).setdefault(preference, []).extend(path.lists)
    policies = (
        replace(
            policy,
            paths=tuple(CandidatePath(tuple(paths[p]), p) for p in sorted(paths, reverse=True)),
        )
        for policy, paths in found.items()
    )
    network = network.with_policies(policies)
    if not names.absent:
        return network
    lacking = counted(len(names.absent), "name", "are")
    return network.with_warnings(
        f"{lacking} in {document.name} but not in the topology, such as {min(names.absent)!r}; "
        "a segment list that needs one is invalid"
    )


def policies_table(network: Network, policies: Iterable[Policy] | None = None) -> str:
    """The network's own policies, unless others are given."""
    rows = (
        (
            *(policy.headend, policy.endpoint, " ".join(segment_texts(network, each.segments))),
            *(each.weight, policy.steering.value, policy.name, path.preference),
            policy.traffic_class,
        )
        for policy in (network.policies if policies is None else policies)
        for path in policy.paths
        for each in path.lists
    )
    return write_table([column.name for column in COLUMNS], rows)


def segment_texts(network: Network, segments: Iterable[Segment]) -> list[str]:
    """As the table spells them."""
    return [
        _LINK * (s.is_link and bool(network.spellings.candidates(s.name))) + s.name
        for s in segments
    ]


def _segment_list(row: Row, names: "_Names", policy: Policy) -> SegmentList:
    segments = row.parse("segments", lambda text: tuple(names.segments(text, policy)))
    return SegmentList(segments, row.number("weight") if "weight" in row else 1.0)


def _steering(text: str) -> Steering:
    try:
        return Steering(text.lower() or Steering.INGRESS)
    except ValueError:
        raise InputError(f"expected ingress or shortcut, not {text!r}") from None


class _Names:
    """What a table calls routers and links, as the network names them."""

    def __init__(self, network: Network, lenient: bool) -> None:
        self.network, self.lenient = network, lenient
        self.absent: set[str] = set()

    def router(self, text: str) -> str:
        if self.lenient and not self.network.spellings.candidates(text):
            self.absent.add(text)
            return text
        router = self.network.routers[self.network.find_router(text)]
        if router.is_lan:
            raise InputError(f"{router.name!r} is a LAN, not a router")
        return router.name

    def segments(self, text: str, policy: Policy) -> Iterator[Segment]:
        words, at = text.split(), policy.headend
        while words:
            segment = self._take(words)
            at = self._after(at, segment)
            yield segment
        self._after(at, Segment(policy.endpoint))

    def _take(self, words: list[str]) -> Segment:
        """Remove the first name, which may have spaces in it, as `New York` has."""
        network = self.network
        for count in range(min(len(words), _MAX_WORDS), 0, -1):
            name = " ".join(words[:count])
            is_exact = name in network.router_index or name in network.label_index
            link = name if name in network.link_index else name.removeprefix(_LINK)
            if not is_exact and link in network.link_index:
                del words[:count]
                return Segment(link, is_link=True)
            if is_exact or (
                network.spellings.candidates(name) and "." not in "".join(words[: count - 1])
            ):
                del words[:count]
                return Segment(self.router(name))
        name = words.pop(0)
        if ">" in name and (link := self._by_ends(name)):
            return Segment(link, is_link=True)
        if not self.lenient:
            known = (*network.router_index, *network.label_index, *network.link_index)
            raise unknown("router or link", name, known)
        self.absent.add(name)
        return Segment(name.removeprefix(_LINK), is_link=">" in name or name.startswith(_LINK))

    def _by_ends(self, text: str) -> str:
        """The id of the link at `SOURCE>TARGET`, if there is one."""
        try:
            first, *others = (self.network.links[k].id for k in self.network.find_links(text))
        except InputError:
            return ""
        if others and self.lenient:
            return ""
        if others:
            raise InputError(f"{text!r} is several links: give one's id, such as {first!r}")
        return first

    def _after(self, at: str, segment: Segment) -> str:
        """Where the list has got to."""
        network = self.network
        if segment.is_link and segment.name in network.link_index:
            link = network.links[index := network.link_index[segment.name]]
            if link.source != at and not self.lenient:
                back = network.links[network.circuit_of(index)[-1]]
                hint = f"; the other direction is {back.id!r}" if back.source == at else ""
                raise InputError(
                    f"link {link.id!r} starts at {link.source!r}, but the list has got to "
                    f"{at!r}{hint}"
                )
            return link.target
        if not self.lenient and network.routers[network.router_index[at]].is_lan:
            network.links_between(at, segment.name)  # an adjacency on a LAN is to one neighbour
        return segment.name
