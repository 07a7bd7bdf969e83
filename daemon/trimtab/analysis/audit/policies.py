"""Policies and LSPs that do not work, that one failure ends, or that a headend cannot push."""

from collections.abc import Iterator, Sequence

import numpy as np

from trimtab.analysis.audit.scope import Finding, Scope
from trimtab.analysis.policies import policy_ids
from trimtab.core.wording import counted, listed
from trimtab_model import Lsp, Network, Policy, Segment
from trimtab_model.policies import Tunnel
from trimtab_model.routing import PolicyState, policy_states


def weak_policies(scope: Scope) -> Iterator[Finding]:
    network = scope.network
    for name, state in zip(policy_ids(network), policy_states(network, scope.traffic), strict=True):
        tunnel = state.tunnel
        noun = "LSP" if isinstance(tunnel, Lsp) else "Policy"
        faults = {
            "invalid_policy": _invalid(network, state),
            "policy_without_fallback": _without_fallback(network, state),
            "policy_too_deep": _too_deep(network, tunnel),
        }
        for kind, fault in faults.items():
            if fault:
                yield Finding(
                    kind=kind,
                    summary=f"{noun} {name} {fault}.",
                    stake=np.array([1.0, _rate(scope, state)])[: len(scope.demands)],
                    router=tunnel.headend if tunnel.headend in network.router_index else "",
                    policy=name,
                )


def _rate(scope: Scope, state: PolicyState) -> float:
    """For one that is down, the traffic between its ends."""
    source = scope.network.router_index.get(state.tunnel.headend)
    if state.is_up or source is None or state.tunnel.endpoint not in scope.destinations.row_of:
        return state.rate_bps
    row = scope.destinations.row_for(state.tunnel.endpoint, state.tunnel.traffic_class)
    return float(scope.demands[-1][row, source])


def _invalid(network: Network, state: PolicyState) -> str:
    invalid = _lists(state, valid=False)
    named = (s for segments in invalid for s in segments)
    absent = dict.fromkeys(s.name for s in named if not _is_known(network, s))
    cause = f": the topology lacks {listed(list(absent))}" if absent else ""
    if not state.is_up:
        return f"has no valid path, so its traffic follows the IGP{cause}"
    if invalid:
        count = counted(len(invalid), "invalid segment list")
        return f"has {count}, and runs on preference {state.preference}{cause}"
    return ""


def _without_fallback(network: Network, state: PolicyState) -> str:
    """Whatever all of its valid lists name. A failure elsewhere only reroutes a leg."""
    tunnel = state.tunnel
    lists = [tunnel.route] if isinstance(tunnel, Lsp) and tunnel.pinned else _lists(state)
    if not (state.is_up and lists):
        return ""
    first, *others = (_parts(network, segments) for segments in lists)
    ends = (f"router {tunnel.headend}", f"router {tunnel.endpoint}")
    shared = [part for part in first if part not in ends and all(part in each for each in others)]
    if not shared:
        return ""
    subject = shared[0] if len(shared) == 1 else f"any of {listed(shared)}"
    return f"has no fallback: if {subject} fails, its traffic follows the IGP"


def _too_deep(network: Network, tunnel: Tunnel) -> str:
    node = network.router_index.get(tunnel.headend)
    if not isinstance(tunnel, Policy) or node is None:
        return ""
    lists = (each.segments for path in tunnel.paths for each in path.lists)
    labels = max((_labels(network, segments, tunnel.endpoint) for segments in lists), default=0)
    if (depth := network.routers[node].stack_depth) is None or labels <= depth:
        return ""
    return f"needs {counted(labels, 'label')}, but {tunnel.headend} can push only {depth}"


def _labels(network: Network, segments: Sequence[Segment], endpoint: str) -> int:
    """One for each segment, and one for the endpoint unless the last segment ends there."""
    end = segments[-1].name if segments else ""
    if segments and segments[-1].is_link and end in network.link_index:
        end = network.links[network.link_index[end]].target
    return len(segments) + (end != endpoint)


def _lists(state: PolicyState, *, valid: bool = True) -> list[tuple[Segment, ...]]:
    """A list of weight 0 is switched off, and is neither."""
    paths = state.tunnel.paths if isinstance(state.tunnel, Policy) else ()
    return [
        each.segments
        for path, marks in zip(paths, state.valid, strict=True)
        for each, is_valid in zip(path.lists, marks, strict=True)
        if is_valid == valid and each.weight
    ]


def _parts(network: Network, segments: Sequence[Segment]) -> dict[str, None]:
    """The circuits and routers that a valid list cannot do without, in its order."""
    parts = []
    for name, is_link in segments:
        routers = [name]
        if is_link:
            index = min(network.circuit_of(network.link_index[name]))
            parts.append(f"circuit {network.links[index].id}")
            routers = [network.links[index].source, network.links[index].target]
        nodes = (network.routers[network.find_router(router)] for router in routers)
        parts += [f"router {router.name}" for router in nodes if not router.is_lan]
    return dict.fromkeys(parts)


def _is_known(network: Network, segment: Segment) -> bool:
    if segment.is_link:
        return segment.name in network.link_index
    return segment.name in network.router_index or segment.name in network.label_index
