"""The labels that a headend pushes for a segment list, and the address that it steers to."""

from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address

from trimtab_model import Link, Network, Policy, Router, Segment, SegmentList
from trimtab_model.labels import label_at, sids_of

Label = tuple[int | None, str]  # None if the topology does not give it; and the router it leads to


def label_stack(network: Network, policy: Policy, each: SegmentList) -> Iterator[Label]:
    """Each label is in the block of the router that reads it: where the segment before it ends."""
    at, into_lan = _router(network, policy.headend), None
    for segment in (*each.segments, Segment(policy.endpoint)):
        index = network.link_index.get(segment.name) if segment.is_link else None
        link = None if index is None else network.links[index]
        end = _router(network, link.target if link else segment.name)
        if into_lan:
            yield _label_across(network, into_lan, end), end.name
        elif link and not end.is_lan:
            yield _adjacency_label(link), end.name
        elif not link and end.name != at.name:
            # No shortcut catches a strict-SPF SID, which is what the simulation counts on.
            sid = end.sid_index if end.strict_sid_index is None else end.strict_sid_index
            yield (None if sid is None else label_at(at, sid)), end.name
        at, into_lan = end, link if end.is_lan else None


def address_of(network: Network, name: str) -> str:
    """Of the router's loopback, or nothing if the topology has none."""
    router = _router(network, name)
    own = (sid.prefix.partition("/")[0] for sid in sids_of(router) if sid.index == router.sid_index)
    for text in (router.loopback, *own, router.name):
        with suppress(ValueError):
            return str(ip_address(text.partition("%")[0]))  # a zone may be any text
    return ""


def _router(network: Network, name: str) -> Router:
    """A policy outlives the routers that it names."""
    index = network.router_index.get(name)
    return Router(name=name) if index is None else network.routers[index]


def _adjacency_label(link: Link) -> int | None:
    others = (sid.label for sid in link.other_sids if not sid.neighbour)
    return next(others, None) if link.adjacency_sid is None else link.adjacency_sid


def _label_across(network: Network, into_lan: Link, neighbour: Router) -> int | None:
    named = (sid for sid in into_lan.other_sids if sid.neighbour)
    fits = (s.label for s in named if neighbour.name in network.spellings.candidates(s.neighbour))
    return next(fits, None)
