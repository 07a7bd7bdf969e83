"""How each vendor's command line adds and removes a segment routing policy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from trimtab_adapters.router_config.names import Vendor
from trimtab_model.policies import DEFAULT_PREFERENCE


class Stack(NamedTuple):
    name: str
    labels: tuple[str, ...]
    weight: int

    @property
    def indexed(self) -> list[str]:
        return [f"index {10 * n} mpls label {label}" for n, label in enumerate(self.labels, 1)]


class Typed(NamedTuple):
    """One policy, in words that are already known to be safe to type."""

    name: str
    endpoint: str
    color: int
    stacks: tuple[Stack, ...]
    is_shortcut: bool
    binding_sid: str
    is_for_class: bool

    @property
    def family(self) -> str:
        return "ipv6" if ":" in self.endpoint else "ipv4"


def _under(parent: str, *lines: str) -> list[str]:
    return [parent, *(f" {line}" for line in lines)]


def _traffic_eng(lines: list[str]) -> list[str]:
    return _under("segment-routing", *_under("traffic-eng", *lines))


def _frr(policy: Typed) -> Iterator[str]:
    for stack in policy.stacks:
        yield from (*_under(f"segment-list {stack.name}", *stack.indexed), "exit")
    path = f"candidate-path preference {DEFAULT_PREFERENCE} name trimtab explicit segment-list"
    paths = (f"{path} {stack.name}" for stack in policy.stacks)
    yield from (*_under(_frr_title(policy), f"name {policy.name}", *paths), "exit")


def _frr_title(policy: Typed) -> str:
    return f"policy color {policy.color} endpoint {policy.endpoint}"


def _frr_removal(policy: Typed) -> list[str]:
    return [f"no {_frr_title(policy)}", *(f"no segment-list {s.name}" for s in policy.stacks)]


def _cisco(policy: Typed, *, is_xr: bool) -> Iterator[str]:
    paths = []
    for stack in policy.stacks:
        yield from _under(f"segment-list {'name ' * (not is_xr)}{stack.name}", *stack.indexed)
        weight = [f"weight {stack.weight}"] * (len(policy.stacks) > 1)
        paths += _under(f"explicit segment-list {stack.name}", *weight)
    # Without force-sr-include, IOS-XR leaves labelled transit traffic on the shortest paths.
    autoroute = ["force-sr-include", f"include {policy.family} all"] if is_xr else ["include all"]
    yield from _under(
        f"policy {policy.name}",
        f"color {policy.color} end-point {f'{policy.family} ' * is_xr}{policy.endpoint}",
        *_under("autoroute", *autoroute) * policy.is_shortcut,
        *_under("candidate-paths", *_under(f"preference {DEFAULT_PREFERENCE}", *paths)),
    )


def _cisco_removal(policy: Typed, *, is_xr: bool) -> list[str]:
    lists = (f"no segment-list {'name ' * (not is_xr)}{stack.name}" for stack in policy.stacks)
    return [f"no policy {policy.name}", *lists]


_SPRING = "protocols source-packet-routing"


def _junos(policy: Typed) -> Iterator[str]:
    """A path without a color goes into inet.3, where every route to the endpoint resolves."""
    path = f"set {_SPRING} source-routing-path {policy.name}"
    for stack in policy.stacks:
        segments = f"set {_SPRING} segment-list {stack.name}"
        yield f"{segments} inherit-label-nexthops"  # or the first hop must be an address
        yield from (f"{segments} hop{n} label {label}" for n, label in enumerate(stack.labels, 1))
    yield f"{path} to {policy.endpoint}"
    if policy.is_for_class:
        yield f"{path} color {policy.color}"
    yield from (f"{path} primary {stack.name} weight {stack.weight}" for stack in policy.stacks)
    if policy.is_shortcut:
        family = "inet6" if policy.family == "ipv6" else "inet"
        yield "set protocols isis traffic-engineering tunnel-source-protocol spring-te"
        for table in (family, f"{family}-mpls"):
            yield f"set protocols isis traffic-engineering family {table} shortcuts"


def _junos_removal(policy: Typed) -> list[str]:
    lists = (f"delete {_SPRING} segment-list {stack.name}" for stack in policy.stacks)
    return [f"delete {_SPRING} source-routing-path {policy.name}", *lists]


_SR_POLICIES = '/configure router "Base" segment-routing sr-policies'


def _sr_os(policy: Typed) -> Iterator[str]:
    leaves = [f"color {policy.color}", f"endpoint {policy.endpoint}", "head-end local"]
    leaves.append(f"binding-sid {policy.binding_sid}")
    for number, stack in enumerate(policy.stacks, 1):
        labels = (f"segment {n} mpls-label {label}" for n, label in enumerate(stack.labels, 1))
        own = (f"weight {stack.weight}", *labels, "admin-state enable")
        leaves += (f"segment-list {number} {leaf}" for leaf in own)
    for leaf in (*leaves, "admin-state enable"):
        yield f'{_SR_POLICIES} static-policy "{policy.name}" {leaf}'


def _sr_os_removal(policy: Typed) -> list[str]:
    return [f'{_SR_POLICIES} delete static-policy "{policy.name}"']


class PolicyDialect(NamedTuple):
    add: Callable[[Typed], Iterator[str]]
    remove: Callable[[Typed], list[str]]
    context: Callable[[list[str]], list[str]] = list
    has_weights: bool = True  # it can share a policy's traffic among lists
    no_shortcuts: str = ""  # why not
    steers_by_color: bool = True


POLICY_DIALECTS = {
    Vendor.FRR: PolicyDialect(
        _frr,
        _frr_removal,
        _traffic_eng,
        has_weights=False,
        no_shortcuts="FRR cannot use a policy as an IGP shortcut",
    ),
    Vendor.IOS_XR: PolicyDialect(
        lambda policy: _cisco(policy, is_xr=True),
        lambda policy: _cisco_removal(policy, is_xr=True),
        _traffic_eng,
    ),
    Vendor.IOS: PolicyDialect(
        lambda policy: _cisco(policy, is_xr=False),
        lambda policy: _cisco_removal(policy, is_xr=False),
        lambda lines: _under("segment-routing traffic-eng", *lines),
        has_weights=False,
    ),
    Vendor.JUNOS: PolicyDialect(_junos, _junos_removal, steers_by_color=False),
    Vendor.SR_OS: PolicyDialect(
        _sr_os,
        _sr_os_removal,
        no_shortcuts="No command is known that makes an SR policy an IGP shortcut on SR OS",
    ),
}
