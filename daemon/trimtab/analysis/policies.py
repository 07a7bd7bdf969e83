"""Policies and LSPs as people name them, as a scenario changes them, and as messages."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from trimtab.core.wording import listed
from trimtab.v1 import simulation_pb2 as pb
from trimtab_adapters import Document
from trimtab_adapters.tables.policies import overlay_policies
from trimtab_adapters.tables.writer import write_table
from trimtab_model import InputError, Lsp, Network, Policy, TrafficMatrix
from trimtab_model.errors import unknown

if TYPE_CHECKING:
    from trimtab_model.routing import PolicyState

_MOST_WAYS = 100  # each is traced on its own


def policy_ids(network: Network) -> list[str]:
    """In the order of `Network.tunnels`. Headends reuse names, so those become `HEADEND:NAME`."""
    tunnels, seen, ids = network.tunnels, Counter[str](), []
    uses = Counter(tunnel.title for tunnel in tunnels)
    for tunnel in tunnels:
        title = tunnel.title
        if tunnel.name and uses[title] > 1:
            title = f"{tunnel.headend}:{title}"
        seen[title] += 1
        ids.append(title if seen[title] == 1 else f"{title}#{seen[title]}")
    return ids


def find_policies(network: Network, text: str) -> list[int]:
    """Positions in `Network.tunnels`: of the one with this id, or of all at `HEADEND>ENDPOINT`."""
    ids, tunnels = policy_ids(network), list(enumerate(network.tunnels))
    if text in ids:
        return [ids.index(text)]
    if alike := [ids[at] for at, tunnel in tunnels if tunnel.name == text]:
        raise InputError(f"several policies are called {text!r}; choose from {listed(alike)}")
    first, _, second = (part.strip() for part in text.partition(">"))
    ends = network.spellings.router(first), network.spellings.router(second)
    found = [
        at
        for at, tunnel in tunnels
        if (tunnel.headend, tunnel.endpoint) == ends or text == f"{tunnel.headend}:{tunnel.name}"
    ]
    if not found:
        raise unknown("policy", text, ids)
    return found


def with_changed_policies(network: Network, scenario: pb.Scenario) -> Network:
    if scenario.removed_policies:
        gone = {at for text in scenario.removed_policies for at in find_policies(network, text)}
        kept = [tunnel for at, tunnel in enumerate(network.tunnels) if at not in gone]
        network = replace(network, policies=(), lsps=()).with_policies(kept)
    if not scenario.added_policies:
        return network
    fields = pb.NewPolicy.DESCRIPTOR.fields
    rows = (
        [getattr(row, f.name) if not f.has_presence or row.HasField(f.name) else "" for f in fields]  # type: ignore[arg-type]
        for row in scenario.added_policies
    )
    table = write_table([field.name for field in fields], rows)
    try:
        return overlay_policies(network, Document("policies.csv", table.encode()))
    except InputError as error:
        raise InputError(f"the added policy: {error.cause}") from None


def statuses(
    network: Network, traffic: TrafficMatrix | None = None, crossing: int | None = None
) -> list[pb.PolicyStatus]:
    """All, or those on one link: any that are down, and then the largest first."""
    if not network.tunnels:
        return []
    from trimtab_model.routing import policy_states  # `inspect` need not wait for Numba otherwise

    states = policy_states(network, traffic, crossing=crossing)
    ranked = sorted(states, key=lambda state: (state.is_up, -state.rate_bps))
    return status_messages(network, ranked, with_rates=traffic is not None)


def status_messages(
    network: Network, states: Sequence["PolicyState"], *, with_rates: bool = True
) -> list[pb.PolicyStatus]:
    ids, messages, traced = policy_ids(network), [], 0
    for state in states:
        tunnel, traced = state.tunnel, traced + state.is_up
        shares = state.shares if traced <= _MOST_WAYS else {}
        message = pb.PolicyStatus(
            id=ids[state.position],
            kind="lsp" if isinstance(tunnel, Lsp) else "policy",
            headend=tunnel.headend,
            endpoint=tunnel.endpoint,
            steering=tunnel.steering,
            traffic_class=tunnel.traffic_class,
            up=state.is_up,
            preference=state.preference,
            on_backup=is_on_backup(state),
            segments=_active_lists(state),
            rate_bps=state.rate_bps if with_rates else None,
            links=[pb.LinkShare(link=network.links[k].id, share=s) for k, s in shares.items()],
        )
        messages.append(message)
    return messages


def is_on_backup(state: "PolicyState") -> bool:
    if not isinstance(state.tunnel, Policy) or state.preference is None:
        return False
    return state.preference < max(path.preference for path in state.tunnel.paths)


def _active_lists(state: "PolicyState") -> Iterator[str]:
    paths = state.tunnel.paths if isinstance(state.tunnel, Policy) else ()
    for path, valid in zip(paths, state.valid, strict=True):
        for each, is_valid in zip(path.lists, valid, strict=True):
            if is_valid and path.preference == state.preference:
                yield " ".join(segment.name for segment in each.segments)
