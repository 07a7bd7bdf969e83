"""Which LSP a neighbour's name refers to.

Routers cut hostnames short in LSP ids, and FRR titles an LSP with a hostname but names its
neighbours by system id.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from trimtab_adapters.lsdb.assembly.build import examples
from trimtab_adapters.lsdb.parsing.fields import SYSTEM_ID
from trimtab_adapters.lsdb.records import Adjacency, Lsp
from trimtab_model import InputError

_SYSTEM_ID = re.compile(SYSTEM_ID)
_HOSTS = ("/32", "/128")
_SHORTEST_CUT = 14  # the width of a hostname in an LSP id


def name_systems(lsps: list[Lsp]) -> None:
    """Give every LSP its router's whole hostname as its `system`, unless two routers share it."""
    printed_as: dict[str, set[str]] = defaultdict(set)
    for lsp in lsps:
        if _SYSTEM_ID.fullmatch(lsp.system):
            printed_as[lsp.hostname].add(lsp.system)
    whole = {lsp.system: lsp.hostname for lsp in lsps if lsp.hostname}
    for lsp in lsps:
        # A router's LSPs are printed together, so the last hostname seen is this one's.
        if lsp.hostname:
            whole[lsp.system] = lsp.hostname
        name = whole.get(lsp.system, lsp.system)
        shared = len(printed_as.get(name, ())) > 1
        lsp.system, lsp.title = lsp.system if shared else name, lsp.system


def resolve_listings(listings: list[list[Lsp]], hostnames: Mapping[str, str]) -> None:
    """Rewrite each link's neighbour to the `system` of its LSPs, where the database has them.

    A listing is what one router printed of one level, since each has its own way with names.
    """
    known, unsettled = dict(hostnames), []
    for listing in sorted(listings, key=len, reverse=True):
        try:
            known |= _resolve(listing, known)
        except InputError:
            unsettled.append(listing)
    if len(listings) > 1 or unsettled:
        # One database may have been saved in several parts.
        by_level: dict[str, list[Lsp]] = defaultdict(list)
        for lsp in (lsp for listing in unsettled for lsp in listing):
            by_level[lsp.scope.area].append(lsp)
        for lsps in by_level.values():
            known |= _resolve(lsps, known)
        _resolve([lsp for listing in listings for lsp in listing], known, infer=False)


def _resolve(lsps: list[Lsp], hostnames: Mapping[str, str], infer: bool = True) -> dict[str, str]:
    """Returns the router behind each system id. Nothing is rewritten if it fails."""
    names = _Names(lsps)
    owners = _owners_of_ids(names, hostnames) if infer else _stated_owners(names, hostnames)
    resolved = []
    for lsp in lsps:
        for link in lsp.links:
            printed, _, pseudonode = link.neighbour.rpartition(".")
            system = owners.get(printed.lower()) or names.find(printed, lsp, link)
            resolved.append((link, f"{system}.{pseudonode.lower()}"))
    for link, neighbour in resolved:
        link.neighbour = neighbour
    return owners


class _Names:
    def __init__(self, lsps: list[Lsp]) -> None:
        self.lsps = lsps
        self.nodes = {(lsp.system, lsp.pseudonode) for lsp in lsps}
        self.listed: dict[str, set[str]] = {lsp.system: set() for lsp in lsps}  # in printed order
        self.spellings: dict[str, set[str]] = defaultdict(set)
        self.by_address: dict[str, set[str]] = defaultdict(set)
        for lsp in lsps:
            cuts = (lsp.system[:width] for width in range(_SHORTEST_CUT, len(lsp.system)))
            for spelling in (
                lsp.system,
                lsp.title,
                *cuts,
                *filter(None, [lsp.system_id and lsp.hostname]),
            ):
                self.spellings[spelling].add(lsp.system)
            for link in lsp.links:
                self.listed[lsp.system].add(link.neighbour.rpartition(".")[0])
                if link.address:
                    self.by_address[link.address].add(lsp.system)

    def find(self, printed: str, lsp: Lsp, link: Adjacency) -> str:
        candidates = self.spellings.get(printed, {printed})
        if len(candidates) > 1:
            pseudonode = link.neighbour[-2:].lower()
            candidates = {other for other in candidates if (other, pseudonode) in self.nodes}
        if len(candidates) > 1:
            candidates = candidates & self.by_address.get(link.remote_address, set()) or {
                other
                for other in candidates
                if (other != lsp.system or lsp.pseudonode != "00" or link.neighbour[-2:] != "00")
                and any(lsp.system in self.spellings.get(name, ()) for name in self.listed[other])
            }
        if len(candidates) > 1:
            raise InputError(
                f"the neighbour {printed!r} may be any of {examples(sorted(candidates))}, since "
                "hostnames are cut short; use `show isis database verbose`, which adds "
                "addresses, or take the database from a router that prints whole names",
                *lsp.place,
            )
        return next(iter(candidates), printed)


def _stated_owners(names: _Names, hostnames: Mapping[str, str]) -> dict[str, str]:
    return {id_: name for id_, name in hostnames.items() if name in names.listed} | {
        lsp.title.lower(): lsp.system for lsp in names.lsps if _SYSTEM_ID.fullmatch(lsp.title)
    }


def _owners_of_ids(names: _Names, hostnames: Mapping[str, str]) -> dict[str, str]:
    """The router behind each system id that no LSP is titled with."""
    listers: dict[str, set[str]] = defaultdict(set)
    for system, listed in names.listed.items():
        for name in filter(_SYSTEM_ID.fullmatch, listed):
            listers[name.lower()].add(system)
    owners = _stated_owners(names, hostnames)
    titled_by_name = set(names.listed) - set(owners.values())
    named_by_name = any(titled_by_name & listed for listed in names.listed.values())
    wanted = sorted(listers.keys() - owners.keys() - hostnames.keys())
    if named_by_name or not wanted or not titled_by_name:
        return owners  # any id that is left belongs to a router whose LSP is missing

    stated = _by_addresses(names) | owners
    owners = stated | _by_order(names, stated, wanted)
    if not listers.keys() <= owners.keys() or not _agree(names, listers, owners):
        owners = _by_subnets(names, listers) | stated
        while found := _by_neighbours(names, listers, owners) or _by_order(names, owners, wanted):
            owners |= found
    guesses = owners.keys() - stated.keys()
    unowned = [id_ for id_ in wanted if id_ not in owners]
    unnamed = names.listed.keys() - set(owners.values())
    inferred = {id_: listers[id_] for id_ in guesses}
    if any(_may_own(names, owners, id_, unnamed) for id_ in unowned) or not _agree(
        names, inferred, owners
    ):
        raise InputError(
            "neighbours are named by system id and LSPs by hostname, and nothing here says which "
            f"router is {examples(unowned or sorted(guesses))}; give the output of "
            "`show isis hostname` with the whole of `show isis database detail`",
            names.lsps[0].place.file,
        )
    return owners


def _by_addresses(names: _Names) -> dict[str, str]:
    owners = {}
    for lsp in names.lsps:
        for link in lsp.links:
            holders = names.by_address.get(link.remote_address, ())
            if link.neighbour.endswith(".00") and len(holders) == 1:
                (owners[link.neighbour[:-3].lower()],) = holders
    return owners


def _by_subnets(names: _Names, listers: Mapping[str, set[str]]) -> dict[str, str]:
    """An id's owner shares a subnet with every router that lists the id."""
    holders: dict[str, set[str]] = defaultdict(set)
    for lsp in names.lsps:
        for prefix in lsp.prefixes:
            holders[prefix].add(lsp.system)
    partners: dict[str, set[str]] = defaultdict(set)
    for prefix, systems in holders.items():
        for system in systems if len(systems) == 2 and not prefix.endswith(_HOSTS) else ():
            partners[system] |= systems - {system}
    owners = {}
    for id_, systems in listers.items():
        # A router with fewer subnets than neighbours has other links too, and is no witness.
        views = [partners[s] for s in systems if len(partners[s]) >= len(names.listed[s])]
        if views and len(common := set.intersection(*views)) == 1:
            (owners[id_],) = common
    return owners


def _by_neighbours(
    names: _Names, listers: Mapping[str, set[str]], owners: Mapping[str, str]
) -> dict[str, str]:
    """An id's owner lists in return every known router that lists the id."""
    ids = {system: id_ for id_, system in owners.items()}
    claims: dict[str, list[str]] = defaultdict(list)
    for id_ in sorted(listers.keys() - owners.keys()):
        views = [listers.get(ids[system], set()) for system in listers[id_] if system in ids]
        if views and len(common := set.intersection(*views) - ids.keys()) == 1:
            claims[common.pop()].append(id_)
    return {claimed[0]: system for system, claimed in claims.items() if len(claimed) == 1}


def _by_order(names: _Names, owners: Mapping[str, str], wanted: list[str]) -> dict[str, str]:
    """LSPs are printed in order of system id, which settles a run with as many of each."""
    owned = set(owners.values())
    systems = [system for system, listed in names.listed.items() if listed or system in owned]
    ids = sorted({*wanted, *owners})
    position = {system: index for index, system in enumerate(systems)}
    anchors = [(at, position[owners[id_]]) for at, id_ in enumerate(ids) if id_ in owners]
    guesses: dict[str, str] = {}
    for (id_from, first), (id_to, last) in pairwise([(-1, -1), *anchors, (len(ids), len(systems))]):
        if id_to - id_from == last - first:
            guesses.update(zip(ids[id_from + 1 : id_to], systems[first + 1 : last], strict=True))
    return guesses


def _agree(names: _Names, listers: Mapping[str, set[str]], owners: Mapping[str, str]) -> bool:
    """Whether each id's owner lists in return at least half of the routers that list it."""
    for id_, systems in listers.items():
        if id_ in owners:
            others = systems - {owners[id_]}
            returned = others & {owners.get(name) for name in names.listed[owners[id_]]}
            if not returned or 2 * len(returned) < len(others):
                return False
    return True


def _may_own(names: _Names, owners: Mapping[str, str], id_: str, unnamed: set[str]) -> bool:
    """Whether leaving this id without an owner could lose a link that both ends advertise."""
    return any(
        name not in owners or id_ in names.listed[owners[name]]
        for system in unnamed
        for name in names.listed[system] - {id_}
    )
