"""A policy to add, replace or remove, as lines in which no name from a file becomes a command."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from trimtab_adapters.router_config.dialects import DIALECTS
from trimtab_adapters.router_config.label_stacks import address_of, label_stack
from trimtab_adapters.router_config.names import Vendor, is_safe_name
from trimtab_adapters.router_config.policy_dialects import POLICY_DIALECTS, Stack, Typed
from trimtab_adapters.router_config.snippets import _plain, called, own_vendor
from trimtab_model import InputError, Network, Policy, Protocol, SegmentList, Steering

OWN_PREFIX = "trimtab-"
_LONGEST_END = 17  # so that a list's name stays within the 32 characters that all vendors take
_LABELS = range(16, 2**20)


@dataclass(frozen=True)
class Numbering:
    """What routers need for a policy, and a topology cannot say."""

    color: int = 900  # shortcuts get the next one, so that no route resolves over them by it
    binding_sid: int | None = None  # for SR OS: the first label of a reserved block

    def __post_init__(self) -> None:
        if not 1 <= self.color < 2**32 - 1:
            raise InputError(f"a color is from 1 to {2**32 - 2}, not {self.color}")
        if self.binding_sid is not None and self.binding_sid not in _LABELS:
            raise InputError(f"a binding SID is from 16 to {_LABELS[-1]}, not {self.binding_sid}")


class PolicyLines(NamedTuple):
    router: str
    vendor: Vendor
    text: str  # to paste at the privileged prompt
    bare: tuple[str, ...]  # without mode changes, commits or comments
    obstacle: str  # why `text` is all comments, and `bare` is empty


def name_for(network: Network, policy: Policy) -> str:
    """Its own name if that is safe to type, or else one that is unique on its headend."""
    if is_safe_name(policy.name):
        return policy.name
    index = network.router_index.get(policy.endpoint)
    label = "" if index is None else network.routers[index].label
    end = label if label and len(network.spellings.candidates(label)) == 1 else policy.endpoint
    if len(end) > _LONGEST_END or not is_safe_name(end):
        digest = hashlib.sha256(policy.endpoint.encode()).hexdigest()[:6]
        end = f"{re.sub(r'[^A-Za-z0-9]+', '-', end)[: _LONGEST_END - 7].strip('-')}_{digest}"
    return OWN_PREFIX + end + "-sc" * (policy.steering is Steering.SHORTCUT)


def takes_one_list(network: Network, vendor: Vendor) -> bool:
    """Whether some router that could be a headend cannot share traffic among lists."""
    vendors = {own_vendor(network, r.name) or vendor for r in network.routers if r.label_block}
    return any(v in POLICY_DIALECTS and not POLICY_DIALECTS[v].has_weights for v in vendors)


class PolicyWriter:
    def __init__(self, network: Network, vendor: Vendor, numbering: Numbering) -> None:
        """`vendor` is for routers that have none of their own."""
        self._network, self._vendor, self._numbering = network, Vendor(vendor), numbering
        self._steerings: dict[str, set[Steering]] = defaultdict(set)
        for tunnel in network.tunnels:
            self._steerings[tunnel.headend].add(tunnel.steering)

    def unfit_headends(self, steering: Steering) -> dict[str, str]:
        """The routers on which no policy of this kind can be typed, each with the reason."""
        network, unfit = self._network, {}
        for name in (router.name for router in network.routers if not router.is_lan):
            # FRR is what plans assume where nobody names a vendor, so it tells nothing.
            if (own := own_vendor(network, name)) or self._vendor is not Vendor.FRR:
                for reason in islice(self._refusals(name, own or self._vendor, steering), 1):
                    unfit[name] = reason
        return unfit

    def lines(self, old: Policy | None, new: Policy | None) -> PolicyLines:
        """From `old` to `new`, either of which may be none. Swap them for the undo."""
        network, policy = self._network, new or old
        assert policy is not None
        vendor = own_vendor(network, policy.headend) or self._vendor
        mode, dialect = DIALECTS[vendor], POLICY_DIALECTS.get(vendor)
        verb = "replace" if old and new else "add" if new else "remove"
        name = name_for(network, policy)
        comments = [f"On {self._called(policy.headend)}: {verb} policy {name}"]
        comments += self._remarks(policy, vendor, is_added=new is not None)
        body, obstacles = [], list(self._refusals(policy.headend, vendor, policy.steering))
        if dialect:
            body += dialect.remove(self._typed(old)) if old else []
            body += dialect.add(self._typed(new)) if new else []
            body = dialect.context(body)
            obstacles = list(dict.fromkeys(self._obstacles(policy, vendor, is_added=bool(new))))
        commands = [*mode.enter, *body, *mode.leave] if body else []
        if obstacles:
            comments, commands, body = [*comments, *obstacles, *commands], [], []
        text = "\n".join([*(f"{mode.comment} {line}" for line in comments), *commands]) + "\n"
        router = network.routers[network.find_router(policy.headend)]
        obstacle = obstacles[0].rstrip(".") if obstacles else ""
        return PolicyLines(router.label or router.name, vendor, text, tuple(body), obstacle)

    def _typed(self, policy: Policy) -> Typed:
        network, name = self._network, name_for(self._network, policy)
        lists, is_shortcut = _lists(policy), policy.steering is Steering.SHORTCUT
        is_whole = all(float(each.weight).is_integer() and each.weight < 2**16 for each in lists)
        scale = 1 if is_whole else 1000 / sum(each.weight for each in lists)
        stacks = tuple(
            Stack(
                f"{name}-{number}",
                tuple(str(label or "LABEL") for label, _ in label_stack(network, policy, each)),
                max(1, round(each.weight * scale)),
            )
            for number, each in enumerate(lists, 1)
        )
        endpoint = address_of(network, policy.endpoint) or "ADDRESS"
        color, binding_sid = self._numbering.color + is_shortcut, self._binding_sid(policy)
        label, is_for_class = str(binding_sid or "BINDING_SID"), bool(policy.traffic_class)
        return Typed(name, endpoint, color, stacks, is_shortcut, label, is_for_class)

    def _binding_sid(self, policy: Policy) -> int | None:
        """By the endpoint's SID, so that no two policies of a headend get the same."""
        first, at = self._numbering.binding_sid, self._network.router_index.get(policy.endpoint)
        index = None if at is None else self._network.routers[at].sid_index
        is_known = first is not None and index is not None and first + index in _LABELS
        return (first or 0) + (index or 0) if is_known else None

    def _remarks(self, policy: Policy, vendor: Vendor, *, is_added: bool) -> Iterator[str]:
        is_shortcut, dialect = policy.steering is Steering.SHORTCUT, POLICY_DIALECTS.get(vendor)
        if vendor is Vendor.JUNOS and is_shortcut:
            yield "Shortcuts are a setting of the whole router, which no undo takes back."
        if not is_added:
            return
        for each in _lists(policy):
            ends = (self._called(end) for _, end in label_stack(self._network, policy, each))
            yield f"Weight {each.weight:g}: to {', then '.join(ends)}"
        if dialect and policy.traffic_class:
            color, only = self._numbering.color, _plain(policy.traffic_class)
            yield f"It takes the BGP routes with color {color}. Give that only to those for {only}."
        elif dialect and dialect.steers_by_color and not is_shortcut:
            yield f"It takes the BGP routes to its endpoint with color {self._numbering.color}."

    def _refusals(
        self, headend: str, vendor: Vendor, steering: Steering, *, is_added: bool = True
    ) -> Iterator[str]:
        """Why this router takes no policy of this kind, whatever its lists."""
        dialect, is_shortcut = POLICY_DIALECTS.get(vendor), steering is Steering.SHORTCUT
        if dialect is None:
            yield f"No commands for policies are known on {vendor}."
        elif is_shortcut and dialect.no_shortcuts:
            yield f"{dialect.no_shortcuts}."
            yield "Plan with --steering ingress."
        if vendor is not Vendor.JUNOS or not is_added:
            return
        if self._steerings[headend] - {steering}:
            yield "On Junos all tunnels of a router are shortcuts or none is, and this has others."
        if is_shortcut and self._network.protocol is Protocol.OSPF:
            yield "No command is known that makes a policy an OSPF shortcut on Junos."

    def _obstacles(self, policy: Policy, vendor: Vendor, *, is_added: bool) -> Iterator[str]:
        """Why the lines can only be comments, and what to do about it."""
        network, dialect = self._network, POLICY_DIALECTS[vendor]
        yield from self._refusals(policy.headend, vendor, policy.steering, is_added=is_added)
        if len(_lists(policy)) > 1 and not dialect.has_weights:
            yield f"No command is known on {vendor} that shares traffic among segment lists."
            yield "Plan with --max-lists 1."
        if (is_added or vendor is Vendor.FRR) and not address_of(network, policy.endpoint):
            yield f"The topology gives no loopback address for {self._called(policy.endpoint)}."
            yield "Fill in ADDRESS and remove the comment marks."
        if not is_added:
            return
        stacks = (label_stack(network, policy, each) for each in _lists(policy))
        if lacking := [end for stack in stacks for label, end in stack if not label]:
            yield f"The topology gives no label that leads to {self._called(lacking[0])}."
            yield "Fill in each LABEL and remove the comment marks, or give a database with SIDs."
        depth = network.routers[network.find_router(policy.headend)].stack_depth
        deepest = max(len(list(label_stack(network, policy, each))) for each in _lists(policy))
        if depth is not None and deepest > depth:
            yield f"A list has {deepest} labels, and the headend can push {depth}."
        if vendor is Vendor.SR_OS and not self._binding_sid(policy):
            yield "SR OS needs a binding SID from the reserved label block of its policies."
            yield "Give its first label with --binding-sid, or steer.binding_sid in the daemon."

    def _called(self, name: str) -> str:
        return called(self._network, name) if name in self._network.router_index else _plain(name)


def _lists(policy: Policy) -> tuple[SegmentList, ...]:
    return max(policy.paths, key=lambda path: path.preference).lists
