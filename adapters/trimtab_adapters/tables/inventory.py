"""The inventory table: what a link-state database does not say about routers and links."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network, IPv6Address, ip_address

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.device_names import interface_key
from trimtab_adapters.tables import members, status, tags, vendors
from trimtab_adapters.tables.bare_speeds import unit_doubts
from trimtab_adapters.tables.reader import Column, Row, Table, has_columns
from trimtab_adapters.tables.unused import unused_columns
from trimtab_model import InputError, Link, Network, Protocol
from trimtab_model.errors import located

_ROUTER = Column("router", ("router_id", "router id", "device", "node"))
_KEYS = (
    Column("address", ("ip", "ip_address", "ip address", "interface_address", "addr"), False),
    Column("neighbour", ("neighbor", "peer"), False),
    Column("ifindex", required=False),
    Column("interface", ("ifname", "port"), False),
)
_FACTS = (
    Column("hostname", ("name", "host"), False),
    Column("capacity_bps", ("capacity", "bandwidth", "speed"), False),
    Column("delay_ms", ("delay", "latency_ms"), False),
    Column("srlg", ("srlgs",), False),
    members.COLUMN,
)
COLUMNS = (_ROUTER, *_KEYS, *_FACTS, *vendors.COLUMNS, status.COLUMN, tags.COLUMN)
_LINK_FACTS = ("interface", "capacity_bps", "delay_ms", "srlg", "members")


def is_inventory(document: Document) -> bool:
    """Whether the header names a router and one of its links, or else only a `hostname`."""

    def has(*columns: Column) -> bool:
        return has_columns(document, [replace(column, required=True) for column in columns])

    if not has(_ROUTER) or has(Column("source"), Column("target")):
        return False
    # In a routers table, `address` is a street.
    if has(Column("latitude", ("lat",))):
        return any(has(_ROUTER, key) for key in _KEYS[1:])
    return any(has(_ROUTER, key) for key in (*_KEYS, Column("hostname")))


def overlay_inventory(network: Network, document: Document) -> Network:
    """Fill in hostnames and link details. The table wins over what the database said."""
    table = Table(document, COLUMNS)
    rows = list(status.InService(table))
    network, warnings = overlay_rows(network, document, rows)
    warnings += [*unit_doubts(table.header, rows), *vendors.unknown_vendors(rows, document.name)]
    return network.with_warnings(*warnings, *unused_columns(table))


def overlay_rows(
    network: Network, document: Document, rows: list[Row]
) -> tuple[Network, list[str]]:
    """The network with what the rows say, and the warnings for rows that could not be placed."""
    # A port that does not know its speed reports 0.
    rows = [
        row.with_cells(capacity_bps="")
        if "capacity_bps" in row and not row.rate("capacity_bps")
        else row
        for row in rows
    ]
    finder = _Finder(network, rows)
    claims: dict[int, list[_Claim]] = defaultdict(list)
    absent = []
    tagged = {router.name: router.tags for router in network.routers}
    for row in rows:
        if any(key.name in row for key in _KEYS):
            links, exact = finder.links_of(row)
            # On a multipoint network, one interface leads to several neighbours.
            targets = Counter(network.links[index].target for index in links)
            for index in links:
                alone = targets[network.links[index].target] == 1
                claims[index].append(_Claim(row, exact, alone))
            if not links:
                absent.append(row)
        elif any(fact in row for fact in _LINK_FACTS):
            raise row.error("say which link this is: give its address, neighbour or ifindex")
        elif name := finder.router(row.text("router")):
            tagged[name] = tags.with_tags(tagged[name], row)

    updated, unclear = list(network.links), []
    for index, candidates in claims.items():
        best = [claim for claim in candidates if claim.exact] or candidates
        # A wrong interface would end up in configuration, so it is never guessed.
        clear = len({claim.row.text("interface") for claim in best} - {""}) == 1
        for row, named in [(claim.row, clear and claim.alone) for claim in best]:
            with located(document.name, row.line):
                updated[index] = _described(updated[index], row, named)
            if "interface" in row and not named:
                unclear.append(row)
    for index in claims:
        if (other := int(network.reverse[index])) >= 0:
            given = {f for claim in claims.get(other, ()) for f in _LINK_FACTS if f in claim.row}
            stated = {f for claim in claims[index] for f in _LINK_FACTS if f in claim.row}
            updated[other] = _mirrored(updated[other], updated[index], stated - given)

    makes = {finder.router(row.text("router")): v for row in rows if (v := vendors.vendor_of(row))}
    routers = tuple(
        replace(
            r,
            label=finder.labels.get(r.name, r.label),
            vendor=makes.get(r.name, r.vendor),
            tags=tagged[r.name],
        )
        for r in network.routers
    )
    warnings = [
        f"{document.name}: {text} ({len({row.line for row in some})} in all, "
        f"first on line {min(row.line for row in some)})"
        for some, text in (
            (absent, "some rows match no link that is in the database now"),
            (unclear, "some rows fit several parallel links, so their interface is not used"),
        )
        if some
    ]
    return replace(network, routers=routers, links=tuple(updated)), warnings


@dataclass(frozen=True)
class _Claim:
    row: Row
    exact: bool  # matched by more than the neighbour
    alone: bool  # the row fits no parallel link


class _Finder:
    """Routers by id or hostname, and links by whatever both the row and the database know."""

    def __init__(self, network: Network, rows: list[Row]) -> None:
        self._links, self._spellings = network.links, network.spellings
        self._leaving: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(network.links):
            self._leaving[link.source].append(index)
        self._names = {r.label.casefold(): r.name for r in network.routers if r.label}
        self._names |= {r.name.casefold(): r.name for r in network.routers}
        self._names |= {r.name: r.name for r in network.routers}
        self._named_by_id = network.protocol is Protocol.OSPF
        self.labels: dict[str, str] = {}
        uses = Counter(link.address for link in network.links)
        holders = {link.address: link.source for link in network.links if uses[link.address] == 1}
        for row in rows:
            self._learn_hostname(row, holders)

    def _learn_hostname(self, row: Row, holders: dict[str, str]) -> None:
        written, hostname = row.text("router"), row.text("hostname")
        router = self.router(written) or self.router(hostname)
        is_id = _is_address(written)
        if router is None and "address" in row and not (is_id and self._named_by_id):
            # The table and the database name routers differently, but share their addresses.
            router = holders.get(str(row.parse("address", _address)))
            hostname = hostname or ("" if is_id else written)
        if router is None:
            return
        self._names.setdefault(written.casefold(), router)
        if hostname and hostname != router:
            known = self.labels.setdefault(router, hostname)
            if known.casefold() != hostname.casefold():
                raise row.error(f"{router} is called {hostname!r} here but {known!r} above")
            self._names.setdefault(hostname.casefold(), router)

    def router(self, name: str) -> str | None:
        if known := self._names.get(name) or self._names.get(name.casefold()):
            return known
        alike = self._spellings.candidates(name)
        return alike[0] if len(alike) == 1 else None

    def links_of(self, row: Row) -> tuple[list[int], bool]:
        """The links that a row may mean, and whether more than the neighbour says so."""
        address = row.parse("address", _address) if "address" in row else None
        ifindex = row.integer("ifindex") if "ifindex" in row else None
        leaving = self._leaving.get(self.router(row.text("router")) or "", [])
        fits = {i: _fits(self._links[i], address, ifindex, row.text("interface")) for i in leaving}
        exact = [index for index in leaving if fits[index]]
        neighbour = self.router(row.text("neighbour"))
        if len(exact) > 1 and neighbour:
            exact = [i for i in exact if self._links[i].target == neighbour] or exact
        if exact:
            return exact, True
        unknown = (index for index in leaving if fits[index] is None)
        return [index for index in unknown if self._links[index].target == neighbour], False


def _fits(
    link: Link, address: IPv4Address | IPv6Address | None, ifindex: int | None, name: str
) -> bool | None:
    """Whether this is the link's interface, or None if the two have nothing to compare."""
    identity = link.id.rpartition("@")[2]
    # An address of the other family may still be on the same interface.
    if address and link.address and (":" in link.address) == (address.version == 6):
        return link.address == str(address)
    if ifindex is not None and identity.startswith("if") and identity[2:].isdecimal():
        return identity == f"if{ifindex}"
    # Without addresses, a link's id or its LAN may still name the subnet.
    if isinstance(address, IPv4Address) and (subnet := _subnet(identity) or _subnet(link.target)):
        return address in subnet
    return interface_key(link.interface) == interface_key(name) if name and link.interface else None


def _described(link: Link, row: Row, named: bool) -> Link:
    address = str(row.parse("address", _address)) if named and "address" in row else ""
    return replace(
        link,
        interface=row.text("interface") if named and "interface" in row else link.interface,
        address=link.address or address,
        capacity_bps=row.rate("capacity_bps") if "capacity_bps" in row else link.capacity_bps,
        delay_ms=row.number("delay_ms") if "delay_ms" in row else link.delay_ms,
        members=members.members_of(row, link.members),
        srlgs=_union(link.srlgs, row.text("srlg").replace(";", " ").replace(",", " ").split()),
        tags=tags.with_tags(link.tags, row),
    )


def _mirrored(link: Link, opposite: Link, facts: set[str]) -> Link:
    """Give a link the facts that only its other direction has a row for."""
    delay_ms = opposite.delay_ms if link.metric else 0.0  # across a LAN, delay counts once
    return replace(
        link,
        capacity_bps=opposite.capacity_bps if "capacity_bps" in facts else link.capacity_bps,
        delay_ms=delay_ms if "delay_ms" in facts else link.delay_ms,
        members=opposite.members if "members" in facts else link.members,
        srlgs=_union(link.srlgs, list(opposite.srlgs)),
        tags=_union(link.tags, list(opposite.tags)),
    )


def _union(groups: tuple[str, ...], more: list[str]) -> tuple[str, ...]:
    return tuple(sorted({*groups, *more}))


def _address(text: str) -> IPv4Address | IPv6Address:
    """`10.0.0.1`, with or without a length or mask."""
    try:
        return ip_address(text.replace("/", " ").partition(" ")[0])
    except ValueError:
        raise InputError(f"{text!r} is not an IPv{6 if ':' in text else 4} address") from None


def _is_address(text: str) -> bool:
    try:
        ip_address(text)
    except ValueError:
        return False
    return True


def _subnet(text: str) -> IPv4Network | None:
    try:
        return IPv4Network(text) if "/" in text else None
    except ValueError:
        return None
