"""Policies and LSPs the slow, plain way, path by path. It shares no code with the engine."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import networkx as nx

from tests.support import area_oracle, oracle
from trimtab_model import CandidatePath, Lsp, Policy, Segment, SegmentList, Steering


class Steered:
    """A path is `(share, links, arrives)`."""

    def __init__(self, network):
        self.network, self.routers = network, {router.name: router for router in network.routers}
        self.links = {link.id: link for link in network.links}
        self.areas = area_oracle.Routers(network) if network.igp.prefixes else None
        self.tables, self.igp, self.onward = map(cache, (self._tables, self._igp, self._onward))
        placed = self._place()
        self.inside = [self._active(policy) for policy in network.policies]
        self.inside += [[(1.0, links, True)] if links else [] for links in placed]
        self.up = [pair for pair in zip(network.tunnels, self.inside, strict=True) if pair[1]]

    def is_up(self, link):
        return link.up and self.routers[link.source].up and self.routers[link.target].up

    def _tables(self, target):
        """Each router's next hops, with None for one from which traffic can come back."""
        if self.areas is None:
            return oracle.next_hops(self.network, target)[1]
        ways = {name: self.areas.ways(name, target) for name in self.areas.names}
        graph = nx.DiGraph((name, way[-1].target) for name in ways for way in ways[name])
        return {
            name: [None if nx.has_path(graph, way[-1].target, name) else way for way in own]
            for name, own in ways.items()
        }

    def _end(self, name, target):
        is_there = name == target or self.routers[name].is_lan
        return [(1.0, (), is_there or bool(self.areas and self.areas.arrives(name, target)))]

    def _igp(self, name, target):
        ways = self.tables(target).get(name)
        if not ways:
            return self._end(name, target)
        return shared([then(way, self.igp, target) for way in ways])

    def _active(self, policy):
        for path in sorted(policy.paths, key=lambda path: -path.preference):
            valid = [(e.weight, p) for e in path.lists if e.weight and (p := self._list(policy, e))]
            total = sum(weight for weight, _ in valid)
            if valid:
                return [(w / total * s, links, True) for w, paths in valid for s, links, _ in paths]
        return []

    def _list(self, policy, segment_list):
        at, paths = policy.headend, [(1.0, (), True)]
        for name, is_link in (*segment_list.segments, (policy.endpoint, False)):
            if name not in (self.links if is_link else self.routers):
                return None
            if is_link:
                link = self.links[name]
                leg, at = [(1.0, (link,), self.is_up(link) and link.source == at)], link.target
            else:
                leg, at = [(1.0, (), True)] if at == name else self.igp(at, name), name
            if not all(arrives for _, _, arrives in leg):
                return None
            paths = joined(paths, leg)
        return paths

    def _onward(self, name, target):
        """As usual, which is by the router's shortcuts where it has any."""
        ways = self.tables(target).get(name)
        if not ways:
            return self._end(name, target)
        own = [(t, p) for t, p in self.up if t.headend == name and t.steering == "shortcut"]
        last, kept = set(), []
        for way in ways:
            met = [
                [link.target for link in links if link.target in {t.endpoint for t, _ in own}]
                for _, links, _ in then(way, self._to_last_routers, target)
            ]
            last.update(ends[-1] for ends in met if ends)
            kept += [way] * (not all(met))
        hops = [joined(p, self.onward(t.endpoint, target)) for t, p in own if t.endpoint in last]
        hops += [then(way, self.onward, target) for way in kept if way]
        hops = hops[: self.routers[name].max_paths]
        return shared(hops + [then(None, None, target)] * kept.count(None))

    def _to_last_routers(self, name, target):
        """The IGP's paths, without those that stop at a loop while another hop goes on."""
        ways = [way for way in self.tables(target).get(name, ()) if way]
        return shared([then(w, self._to_last_routers, target) for w in ways]) or [(1.0, (), True)]

    def paths(self, source, target, traffic_class=""):
        if source == target:
            return []
        exits = {links[-1].target if links else source for _, links, _ in self.igp(source, target)}
        arrives = all(arrives for _, _, arrives in self.igp(source, target))
        home = target if target in self.routers else self._home(target)
        end = home or (exits.pop() if len(exits) == 1 and arrives else None)
        for wanted in (traffic_class, ""):
            taking = [
                joined(inside, self.onward(end, target))
                for t, inside in self.up
                if (t.headend, t.endpoint, t.traffic_class) == (source, end, wanted)
                and t.steering == "ingress"
            ]
            if taking:
                return shared(taking)
        return self.onward(source, target)

    def _home(self, target):
        advertised = [p for p in self.network.igp.prefixes if p.prefix == target]
        is_own = len(advertised) == 1 and advertised[0].kind == "internal"
        return advertised[0].router if is_own and not advertised[0].link else None

    def flows(self, traffic):
        """Every demand split into `(rate, links, arrives)`."""
        return [
            (demand.rate_bps * share, links, arrives)
            for demand, name in zip(traffic, traffic.class_of_each, strict=True)
            for share, links, arrives in self.paths(demand.source, demand.target, name)
        ]

    def _place(self):
        lsps, self.reserved, contested = self.network.lsps, Counter(), set()
        turns = [(min(lsp.hold_priority, lsp.setup_priority), 0, n) for n, lsp in enumerate(lsps)]
        turns += [(lsp.setup_priority, 1, n) for n, lsp in enumerate(lsps)]
        placed = [()] * len(lsps)
        for _, is_setup, number in sorted(turns):
            lsp = lsps[number]
            if placed[number]:
                continue
            links = lsp.route and self._by_route(lsp, is_setup, contested)
            if not links and is_setup and not (lsp.pinned and lsp.route):
                links = self._cspf(lsp, lsp.headend, lsp.endpoint)
            placed[number] = links or ()
            for link in placed[number]:
                self.reserved[link.id] += lsp.bandwidth_bps
                contested.update([link.id] * bool(is_setup and lsp.bandwidth_bps))
        return placed

    def _fits(self, lsp, link):
        room = link.capacity_bps if link.reservable_bps is None else link.reservable_bps
        is_free = self.routers[link.source].is_lan or not lsp.bandwidth_bps
        return is_free or self.reserved[link.id] + lsp.bandwidth_bps <= room

    def _by_route(self, lsp, is_setup, contested):
        links, at = (), lsp.headend
        for name, is_link in (*lsp.route, (lsp.endpoint, False)):
            if is_link:
                link = self.links[name]
                is_checked = is_setup or name in contested
                if not self.is_up(link) or (is_checked and not self._fits(lsp, link)):
                    return None
                links, at = (*links, link), link.target
            elif name != at:
                if not (loose := is_setup and self._cspf(lsp, at, name)):
                    return None
                links, at = links + loose, name
        return links

    def _cspf(self, lsp, source, target):
        def suits(link):
            bits = link.affinities
            allowed = (bits & lsp.include_any or not lsp.include_any) and not bits & lsp.exclude_any
            allowed = allowed and bits & lsp.include_all == lsp.include_all
            return self.routers[link.source].is_lan or allowed

        def passable(link):
            after = self.routers[link.target]
            return self.is_up(link) and (not after.overloaded or after.name == target)

        usable = [k for k in self.network.links if passable(k) and suits(k) and self._fits(lsp, k)]
        best = {target: (0, 0, ())}  # TE metric, hops, and the positions of the links
        for _ in self.routers:
            for link in (k for k in usable if k.target in best and k.source != target):
                metric, hops, rest = best[link.target]
                if not self.routers[link.source].is_lan:
                    metric += link.metric if link.te_metric is None else link.te_metric
                    hops += 1
                found = metric, hops, (self.network.link_index[link.id], *rest)
                best[link.source] = min(found, best.get(link.source, found))
        return tuple(self.network.links[i] for i in best[source][2]) if source in best else None


def then(way, paths_from, target):
    if way is None:
        return [(1.0, (), False)]
    return joined([(1.0, way, True)], paths_from(way[-1].target, target))


def joined(first, second):
    return [(a * b, one + other, arrives) for a, one, _ in first for b, other, arrives in second]


def shared(ways):
    return [(share / len(ways), *rest) for paths in ways for share, *rest in paths]


def carry(network, traffic, survival=None):
    """Loads in the order of the links, and the total delivered."""
    flows = Steered(network).flows(traffic)
    load, _ = oracle.carry([(rate, links) for rate, links, _ in flows], survival)
    _, delivered = oracle.carry([(r, links) for r, links, arrives in flows if arrives], survival)
    return [load[link.id] for link in network.links], delivered


def max_utilization(network, traffic):
    return max(carry(network, traffic)[0] / network.capacities)


def with_random_tunnels(seed, network, policies=14, lsps=0):
    rng = random.Random(seed)
    names = [router.name for router in network.routers if not router.is_lan]

    def segments(at, most, strict=0.4):
        for _ in range(rng.randint(0, most)):
            is_link = rng.random() < strict
            while is_link:
                link = rng.choice([k for k in network.links if k.source == at])
                yield Segment(link.id, True)
                at, is_link = link.target, link.target not in names
                if not is_link:
                    break
            else:
                yield Segment(at := rng.choice(names))

    def shared_fields():
        headend, endpoint = rng.sample(names[:3] if rng.random() < 0.3 else names, 2)
        steering = rng.choice(list(Steering))
        own = rng.choice(["", "", "voice"]) if steering is Steering.INGRESS else ""
        return {
            "headend": headend,
            "endpoint": endpoint,
            "steering": steering,
            "traffic_class": own,
        }

    def policy(fields):
        def path():
            count, start = rng.randint(1, 2), fields["headend"]
            lists = [SegmentList((*segments(start, 2),), rng.randint(1, 3)) for _ in range(count)]
            return CandidatePath(tuple(lists), rng.choice([50, 100, 200]))

        return Policy(paths=tuple(path() for _ in range(rng.randint(1, 2))), **fields)

    def lsp(fields):
        route, setup = (*segments(fields["headend"], 3, rng.choice([0.5, 1])),), rng.randint(0, 3)
        if route and route[-1].is_link and rng.random() < 0.8:  # a recorded route
            end = network.links[network.link_index[route[-1].name]].target
            fields |= {"endpoint": end} if end != fields["headend"] else {}
        masks = {
            rng.choice(["include_any", "include_all", "exclude_any"]): rng.choice([0, 0, 1, 3])
        }
        return Lsp(
            route=route,
            pinned=rng.random() < 0.3,
            bandwidth_bps=rng.choice([0, 20, 40, 70]),
            setup_priority=setup,
            hold_priority=rng.randint(0, setup),
            **fields | masks,
        )

    if lsps:
        engineered = (
            replace(
                link,
                te_metric=rng.choice([None, 0, 1, 4]),
                affinities=rng.choice([0, 1, 2, 3, 3]),
                reservable_bps=rng.choice([None, 80]),
            )
            for link in network.links
        )
        network = replace(network, links=tuple(engineered))
    tunnels = [policy(shared_fields()) for _ in range(policies)]
    return network.with_policies(tunnels + [lsp(shared_fields()) for _ in range(lsps)])


def with_random_classes(seed, traffic):
    rng = random.Random(seed)
    return traffic.with_classes([rng.choice(["", "voice", "bulk"]) for _ in traffic])
